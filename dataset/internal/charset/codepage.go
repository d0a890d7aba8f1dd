package charset

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/lancbio/lancbio/dataset/internal/diag"
)

// codePages gives the standard names of the Windows code pages that the
// standard does not list by number.
var codePages = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1"}

// A Converter is [Decode] for a file that is read in pieces, and whose encoding the user
// can name. It refuses to guess Windows-1252 where the bytes speak against it.
//
// Whether a text is mostly UTF-8 is judged, for each piece, on it and all before it.
type Converter struct {
	utf16   *parityReader
	marked  bool // as UTF-8
	legacy  bool // some bytes were not UTF-8
	balance int  // as in utf8Balance
	runs    nonLatinRuns
	lines   int
}

// NewConverter returns a Converter, and the reader from which its pieces are to be cut.
func NewConverter(r io.Reader, name string) (*Converter, io.Reader, error) {
	c, buffered := new(Converter), bufio.NewReaderSize(r, len(utf8Mark))
	start, err := buffered.Peek(len(utf8Mark))
	switch {
	case err != nil && err != io.EOF:
		return nil, nil, err
	case hasUTF16Mark(start):
		c.utf16 = &parityReader{Reader: buffered}
		return c, utf16.NewDecoder().Reader(c.utf16), nil
	case string(start) == utf8Mark:
		c.marked = true
		_, err = buffered.Discard(len(utf8Mark))
		return c, buffered, err
	case name == "":
		return c, buffered, nil
	}
	encoding, err := htmlindex.Get(cmp.Or(codePages[strings.ToLower(name)], name))
	if err != nil {
		return nil, nil, fmt.Errorf("the encoding %q is unknown; want a name such as utf-8, windows-1251 or shift_jis", name)
	}
	return NewConverter(encoding.NewDecoder().Reader(buffered), "") // it may yield a mark
}

// A parityReader remembers whether it has read an odd number of bytes.
type parityReader struct {
	io.Reader
	odd bool
}

func (r *parityReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.odd = r.odd != (n%2 == 1)
	return n, err
}

// minEvidence is the number of bytes beyond ASCII on which a file is refused before its end.
const minEvidence = 1 << 16

// Convert replaces buf[start:], a piece that ends with a line or the file, by its UTF-8.
func (c *Converter) Convert(buf []byte, start int, last bool) ([]byte, error) {
	piece := buf[start:]
	if last && c.utf16 != nil && c.utf16.odd {
		return nil, errOddUTF16
	}
	if i := bytes.IndexByte(piece, 0); i >= 0 {
		return nil, nulError(c.Line() + bytes.Count(piece[:i], newline))
	}
	if c.legacy = c.legacy || !utf8.Valid(piece); c.legacy {
		c.balance += utf8Balance(piece)
		c.runs.add(piece, c.Line())
		if (last || c.runs.high >= minEvidence) && c.runs.suggestAnotherScript() && c.balance <= 0 {
			return nil, diag.Ambiguous(diag.Line(c.runs.firstLine),
				"the text is not UTF-8 and does not look like Windows-1252", "Encoding", "to its code page, such as windows-1251, or save the file as UTF-8")
		}
		buf = append(buf[:start], decodeLegacy(piece, c.marked || c.balance > 0)...)
	} else {
		c.balance += multibyteCharacters(piece)
	}
	c.lines += bytes.Count(buf[start:], newline)
	return buf, nil
}

// Line returns the line on which the next piece starts.
func (c *Converter) Line() int { return c.lines + 1 }

// Notes says what has been assumed so far.
func (c *Converter) Notes() []string {
	if !c.legacy {
		return nil
	}
	return []string{"Some text is not UTF-8, and was read as Windows-1252."}
}

// multibyteCharacters is utf8Balance for valid UTF-8: the bytes whose top two bits are set.
func multibyteCharacters(data []byte) (n int) {
	for ; len(data) >= 8; data = data[8:] {
		word := binary.LittleEndian.Uint64(data)
		n += bits.OnesCount64(word & (word << 1) & 0x8080808080808080)
	}
	for _, b := range data {
		n += int(b & (b << 1) >> 7)
	}
	return n
}

// minNonLatinRun is the number of bytes in a row beyond ASCII that suggests another
// script. Western text has an accent here and there, or two as in "größe";
// Cyrillic, Greek and CJK text has whole words of them.
const minNonLatinRun = 3

// nonLatinRuns counts the bytes beyond ASCII, and those in such runs.
type nonLatinRuns struct{ high, inRuns, firstLine int }

func (r *nonLatinRuns) add(data []byte, line int) {
	run := 0
	for i, b := range data {
		if b < utf8.RuneSelf {
			run = 0
			continue
		}
		r.high++
		switch run++; {
		case run == minNonLatinRun:
			if r.inRuns += run; r.firstLine == 0 {
				r.firstLine = line + bytes.Count(data[:i], newline)
			}
		case run > minNonLatinRun:
			r.inRuns++
		}
	}
}

// suggestAnotherScript reports whether runs hold a third of the bytes beyond ASCII. The
// share is under a half because double-byte code pages also use ASCII bytes, which
// break the runs.
func (r *nonLatinRuns) suggestAnotherScript() bool { return r.inRuns > 0 && r.inRuns >= r.high/3 }
