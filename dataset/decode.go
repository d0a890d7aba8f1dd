package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// decodeText turns the bytes of a text file into UTF-8. It is the one place
// where an encoding is chosen, whatever the format.
//
// A byte-order mark decides, and is dropped. Without one, valid UTF-8 is kept,
// since legacy text is hardly ever valid by chance, and the rest is read as
// Windows-1252, which agrees with Latin-1 on every printable character. That
// fallback accepts any bytes, so a NUL is refused: it gives away binary files
// and unmarked UTF-16, which would otherwise pass as nonsense.
func decodeText(data []byte) (string, error) {
	var from encoding.Encoding
	data, markedUTF8 := bytes.CutPrefix(data, []byte("\ufeff"))
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.HasPrefix(data, []byte("\xfe\xff")):
		if len(data)%2 != 0 {
			return "", errors.New("the text is marked as UTF-16 but ends inside a character")
		}
		from = unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM)
	case utf8.Valid(data):
	case markedUTF8:
		from = unicode.UTF8 // replaces the damaged bytes alone
	default:
		from = charmap.Windows1252
	}
	if from != nil {
		var err error
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return "", err
		}
	}
	text := string(data)
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", fmt.Errorf("line %d has a NUL byte, so the file is binary, UTF-32, or UTF-16 without a byte-order mark; save it as UTF-8", 1+strings.Count(before, "\n"))
	}
	return text, nil
}
