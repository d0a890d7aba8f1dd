package stream

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
)

// aliases gives the standard names of the Windows code pages that the
// standard does not list by number.
var aliases = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1"}

// An Encoding is that of text without a byte-order mark. The zero value is UTF-8, and no
// other is guessed.
type Encoding struct {
	name     string
	codePage encoding.Encoding
}

// LookupEncoding returns the encoding with the given name, or UTF-8 for none.
func LookupEncoding(name string) (Encoding, error) {
	e, err := htmlindex.Get(cmp.Or(aliases[strings.ToLower(name)], name, "utf-8"))
	switch {
	case err != nil:
		return Encoding{}, fmt.Errorf("the encoding %q is unknown; want a name such as utf-8, windows-1251 or shift_jis", name)
	case e == unicode.UTF8:
		return Encoding{}, nil
	}
	return Encoding{name, e}, nil
}

func (e Encoding) decoder() transform.Transformer {
	return unicode.BOMOverride(cmp.Or(e.codePage, encoding.Nop).NewDecoder())
}

// reader returns the text of r, which is yet to pass [Encoding.check].
func (e Encoding) reader(r io.Reader) io.Reader { return transform.NewReader(r, e.decoder()) }

// Decode returns the text of a whole file. If the error is a [*diag.Ambiguity], the text has
// U+FFFD for the bytes that are no characters.
func (e Encoding) Decode(data []byte) (string, error) {
	text, _, err := transform.Bytes(e.decoder(), data)
	if err != nil {
		return "", err
	}
	if err = e.check(text, 1, true); err != nil {
		text = bytes.ToValidUTF8(text, replacement)
	}
	return nocopy.String(text), err
}

// replacement is what a decoder gives for bytes that its encoding does not define.
var replacement = []byte(string(utf8.RuneError))

// check reports what shows that decoded text, which starts on the given line and may be the
// last of its file, was in another encoding or was no text.
func (e Encoding) check(text []byte, line int, last bool) error {
	if i := bytes.IndexByte(text, 0); i >= 0 {
		return fmt.Errorf("line %d has a NUL byte, so the file is binary, UTF-32, or UTF-16 without a byte-order mark; save it as UTF-8", line+countLines(text[:i]))
	}
	var i int
	switch {
	case !utf8.Valid(text):
		_, i, _ = encoding.UTF8Validator.Transform(make([]byte, len(text)), text, true)
	case e.codePage != nil && bytes.Contains(text, replacement):
		i = bytes.Index(text, replacement)
	case last && bytes.HasSuffix(text, replacement):
		return diag.Ambiguous(diag.Line(line+countLines(text)), "the text ends inside a character", "Encoding", "if the file is not truncated")
	default:
		return nil
	}
	place := diag.Line(line + countLines(text[:i]))
	if e.codePage != nil {
		return diag.Ambiguous(place, "the text is not "+e.name+", which was given for all files without a byte-order mark",
			"Encoding", "to the one that they share, or if they differ save them all as UTF-8 and leave it out")
	}
	return diag.Ambiguous(place, "the text is not UTF-8", "Encoding", "to its code page, such as windows-1252, windows-1250 or shift_jis, or save the file as UTF-8")
}

// countLines counts the line ends of text.
func countLines(text []byte) int {
	if n := bytes.Count(text, []byte("\n")); n > 0 {
		return n
	}
	return bytes.Count(text, []byte("\r"))
}
