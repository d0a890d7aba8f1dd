package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// codePages gives the standard names of the Windows code pages that the
// standard does not list by number.
var codePages = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1"}

// decodeFile is decodeText for a file whose encoding the user can name. It
// reports whether it guessed Windows-1252, and refuses to guess where the bytes
// speak against it.
func decodeFile(data []byte, name string) (text string, guessed bool, err error) {
	utf16 := bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff"))
	switch {
	case utf16:
	case name != "" && !bytes.HasPrefix(data, []byte("\ufeff")):
		encoding, err := htmlindex.Get(cmp.Or(codePages[strings.ToLower(name)], name))
		if err != nil {
			return "", false, fmt.Errorf("the encoding %q is unknown; want a name such as utf-8, windows-1251 or shift_jis", name)
		}
		if data, err = encoding.NewDecoder().Bytes(data); err != nil {
			return "", false, err
		}
	case !utf8.Valid(data) && bytes.IndexByte(data, 0) < 0:
		guessed = true
		if at := otherScript(data); at >= 0 && !mostlyUTF8(data) {
			return "", false, ambiguous(lineName(1+bytes.Count(data[:at], []byte("\n"))),
				"the text is not UTF-8 and does not look like Windows-1252", "Encoding", "to its code page, such as windows-1251, or save the file as UTF-8")
		}
	}
	text, err = decodeText(data)
	return text, guessed, err
}

// otherScript returns where data first has three bytes in a row beyond ASCII,
// if such runs hold a third of those bytes, and otherwise −1. Western text has
// an accent here and there; Cyrillic, Greek and CJK text has whole words of them.
func otherScript(data []byte) int {
	first, run, high, inRuns := -1, 0, 0, 0
	for i, b := range data {
		if b < utf8.RuneSelf {
			run = 0
			continue
		}
		high++
		switch run++; {
		case run == 3:
			if inRuns += 3; first < 0 {
				first = i
			}
		case run > 3:
			inRuns++
		}
	}
	if inRuns < high/3 {
		return -1
	}
	return first
}
