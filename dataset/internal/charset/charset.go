// Package charset finds the encoding of a text and converts it to UTF-8.
package charset

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const utf8Mark = "\ufeff"

var (
	newline     = []byte("\n")
	utf16       = unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM)
	errOddUTF16 = errors.New("the text is marked as UTF-16 but ends inside a character")
)

func hasUTF16Mark(data []byte) bool {
	return bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff"))
}

func nulError(line int) error {
	return fmt.Errorf("line %d has a NUL byte, so the file is binary, UTF-32, or UTF-16 without a byte-order mark; save it as UTF-8", line)
}

// Decode turns the bytes of a text file into UTF-8.
//
// A byte-order mark decides, and is dropped. Without one, valid UTF-8 is kept,
// since legacy text is hardly ever valid by chance, and the rest is read as
// Windows-1252, which agrees with Latin-1 on every printable character. That
// fallback accepts any bytes, so a NUL is refused: it gives away binary files
// and unmarked UTF-16, which would otherwise pass as nonsense.
func Decode(data []byte) (text string, err error) {
	data, markedUTF8 := bytes.CutPrefix(data, []byte(utf8Mark))
	switch {
	case hasUTF16Mark(data):
		if len(data)%2 != 0 {
			return "", errOddUTF16
		}
		if text, err = utf16.NewDecoder().String(string(data)); err != nil {
			return "", err
		}
	case utf8.Valid(data):
		text = string(data)
	default:
		text = decodeLegacy(data, markedUTF8 || utf8Balance(data) > 0)
	}
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", nulError(1 + strings.Count(before, "\n"))
	}
	return text, nil
}

// utf8Balance tells UTF-8 with a few stray bytes, for which it is positive, from legacy
// text. It is the well-formed multi-byte characters less the malformed bytes.
func utf8Balance(data []byte) (balance int) {
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
		data = data[size:]
	}
	return balance
}

// decodeLegacy reads data as Windows-1252. With keepUTF8 it does so only for
// the bytes that are not UTF-8, so that one of them cannot garble the rest.
func decodeLegacy(data []byte, keepUTF8 bool) string {
	var text strings.Builder
	text.Grow(len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size == 1 || !keepUTF8 {
			r, size = charmap.Windows1252.DecodeByte(data[0]), 1
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}
