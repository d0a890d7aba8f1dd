package charset

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/lancbio/lancbio/dataset/internal/diag"
)

// codePages gives the standard names of the Windows code pages that the
// standard does not list by number.
var codePages = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1"}

// DecodeFile is [Decode] for a file whose encoding the user can name. It
// notes a guess of Windows-1252, and refuses to guess where the bytes
// speak against it.
func DecodeFile(data []byte, name string) (text string, notes []string, err error) {
	utf16 := bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff"))
	switch {
	case utf16:
	case name != "" && !bytes.HasPrefix(data, []byte("\ufeff")):
		encoding, err := htmlindex.Get(cmp.Or(codePages[strings.ToLower(name)], name))
		if err != nil {
			return "", nil, fmt.Errorf("the encoding %q is unknown; want a name such as utf-8, windows-1251 or shift_jis", name)
		}
		if data, err = encoding.NewDecoder().Bytes(data); err != nil {
			return "", nil, err
		}
	case !utf8.Valid(data) && bytes.IndexByte(data, 0) < 0:
		notes = []string{"Some text is not UTF-8, and was read as Windows-1252."}
		if at := firstNonLatinRun(data); at >= 0 && !mostlyUTF8(data) {
			return "", nil, diag.Ambiguous(diag.Line(1+bytes.Count(data[:at], []byte("\n"))),
				"the text is not UTF-8 and does not look like Windows-1252", "Encoding", "to its code page, such as windows-1251, or save the file as UTF-8")
		}
	}
	text, err = Decode(data)
	return text, notes, err
}

// minNonLatinRun is the number of bytes in a row beyond ASCII that suggests another
// script. Western text has an accent here and there, or two as in "größe";
// Cyrillic, Greek and CJK text has whole words of them.
const minNonLatinRun = 3

// firstNonLatinRun returns where data first has such a run, if such runs hold a
// third of the bytes beyond ASCII, and otherwise −1. The share is under a half
// because double-byte code pages also use ASCII bytes, which break the runs.
func firstNonLatinRun(data []byte) int {
	first, run, high, inRuns := -1, 0, 0, 0
	for i, b := range data {
		if b < utf8.RuneSelf {
			run = 0
			continue
		}
		high++
		switch run++; {
		case run == minNonLatinRun:
			if inRuns += run; first < 0 {
				first = i
			}
		case run > minNonLatinRun:
			inRuns++
		}
	}
	if inRuns < high/3 {
		return -1
	}
	return first
}
