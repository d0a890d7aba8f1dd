package stream

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
)

// Tests lower these sizes.
var (
	// PieceBytes of text, and what they are parsed into, stay in a second-level cache.
	PieceBytes = 256 << 10
	// SampleBytes is the least text from which a format or a layout is judged.
	SampleBytes = 1 << 20
)

// A Text gives the content of a text file as UTF-8, in pieces of whole lines.
type Text struct {
	encoding Encoding
	lines    int // that have been read
	r        io.Reader
	ahead    []byte // whole lines that are checked but not yet given out
	partial  []byte // the start of the line after them, not checked
	ended    bool
}

// NewText reads r, whose encoding is as for [LookupEncoding].
func NewText(r io.Reader, encoding string) (*Text, error) {
	e, err := LookupEncoding(encoding)
	return &Text{encoding: e, r: e.reader(r)}, err
}

// Peek returns about n bytes or more without consuming them, and whether they are all
// that is left. They are valid until the next call of a method.
func (t *Text) Peek(n int) (text string, all bool, err error) {
	if len(t.ahead) < n {
		t.ahead, err = t.appendLines(t.ahead, n-len(t.ahead))
	}
	return nocopy.String(t.ahead), t.ended, err
}

// Skip consumes n bytes that [Text.Peek] returned.
func (t *Text) Skip(n int) { t.ahead = t.ahead[n:] }

// SkipLines consumes n lines, or all if there are fewer, and returns the number of the next.
func (t *Text) SkipLines(n int) (int, error) {
	for line := 1; ; {
		start, _, err := t.Peek(PieceBytes)
		if err != nil || start == "" || line > n {
			return line, err
		}
		rest := start
		for ; rest != "" && line <= n; line++ {
			_, rest = CutLine(rest)
		}
		t.Skip(len(start) - len(rest))
	}
}

// Next returns a piece of about size bytes in buf, or an empty one at the end. If quoted,
// it prefers to end the piece after an even number of quotation marks.
func (t *Text) Next(buf []byte, size int, quoted bool) (_ []byte, err error) {
	if n := linesEnd(t.ahead[:min(size, len(t.ahead))]); len(t.ahead) > size && n > 0 {
		if quoted {
			n = evenQuotes(t.ahead[:n])
		}
		buf, t.ahead = append(buf[:0], t.ahead[:n]...), t.ahead[n:]
		return buf, nil
	}
	if buf, err = t.appendLines(append(buf[:0], t.ahead...), size); err != nil {
		return nil, err
	}
	n := len(buf)
	if quoted && !t.ended {
		n = evenQuotes(buf)
	}
	t.ahead = bytes.Clone(buf[n:])
	return buf[:n], nil
}

// appendLines reads n bytes, and more until a line ends, and appends the whole lines.
func (t *Text) appendLines(buf []byte, n int) ([]byte, error) {
	if t.ended {
		return buf, nil
	}
	start := len(buf)
	buf = append(buf, t.partial...)
	for goal := len(buf) + n; ; {
		from := max(start, len(buf)-1)
		for len(buf) < goal && !t.ended {
			buf = slices.Grow(buf, min(goal-len(buf), max(len(buf), chunkBytes)))
			got, err := t.r.Read(buf[len(buf):min(goal, cap(buf))])
			if buf, t.ended = buf[:len(buf)+got], err == io.EOF; err != nil && !t.ended {
				return nil, err
			}
		}
		end := len(buf)
		if !t.ended {
			end = from + linesEnd(buf[from:])
		}
		if end > from || t.ended {
			t.partial = append(t.partial[:0], buf[end:]...)
			if err := t.encoding.check(buf[start:end], t.lines+1, t.ended); err != nil {
				return nil, err
			}
			t.lines += countLines(buf[start:end])
			return buf[:end], nil
		}
		if len(buf)-start > limit.LineBytes {
			return nil, fmt.Errorf("line %d is longer than the limit of %d bytes", t.lines+1, limit.LineBytes)
		}
		goal += chunkBytes
	}
}

// linesEnd returns the length of the whole lines of text. A last CR may be half of a CRLF.
func linesEnd(text []byte) int {
	return bytes.LastIndexAny(bytes.TrimSuffix(text, []byte("\r")), "\r\n") + 1
}

// evenQuotes returns the length of the most lines that have an even number of quotation
// marks, or of all the lines if there are none such.
func evenQuotes(lines []byte) int {
	quote := []byte(`"`)
	for end, n := len(lines), bytes.Count(lines, quote); end > 0; {
		if n%2 == 0 {
			return end
		}
		start := linesEnd(lines[:end-1])
		n, end = n-bytes.Count(lines[start:end], quote), start
	}
	return len(lines)
}
