package envelope

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
)

const bufferBytes = 32 << 10

var (
	errCutShort = errors.New("cut short")
	errSizes    = errors.New("its sizes do not fit its content")
)

// A Codec moves values between memory and a body. One function describes a
// format in both directions, so the two cannot disagree: each method writes its
// argument, or overwrites it when reading. After the first error they do nothing.
type Codec struct {
	w       io.Writer // with neither, the codec only counts
	r       io.Reader
	format  Format
	version uint32 // of the file being read
	buffer  []byte

	sum        uint32
	done, left int64 // bytes written; bytes of the body still to read
	broken     error // from the stream
	refusal    error // of the content
}

// Reading reports whether values are being overwritten.
func (c *Codec) Reading() bool { return c.r != nil }

// Version returns the format version of the file being read, and 0 when writing.
func (c *Codec) Version() uint32 { return c.version }

// Ended reports whether all of a body has been read.
func (c *Codec) Ended() bool { return c.Reading() && c.left == 0 }

// OK reports whether all is well so far.
func (c *Codec) OK() bool { return c.broken == nil && c.refusal == nil }

// Refuse makes a read fail with err, unless the file proves to be damaged.
func (c *Codec) Refuse(err error) {
	if c.Reading() && c.OK() {
		c.refusal = err
	}
}

// Require calls the file damaged unless ok. A checksum says nothing about who
// wrote a file, so every value that could do harm needs this.
func (c *Codec) Require(ok bool, reason error) {
	if !ok {
		c.Refuse(c.format.Damaged(reason))
	}
}

func (c *Codec) read(b []byte) (n int) {
	if c.broken != nil {
		return 0
	}
	n, c.broken = io.ReadFull(c.r, b)
	if c.broken == io.EOF || c.broken == io.ErrUnexpectedEOF {
		c.broken = fmt.Errorf("the %s is %w", c.format.Name, errCutShort)
	}
	c.sum, c.left = crc32.Update(c.sum, castagnoli, b[:n]), c.left-int64(n)
	return n
}

// Bytes moves len(b) bytes.
func (c *Codec) Bytes(b []byte) {
	switch {
	case !c.OK(), len(b) == 0:
	case c.Reading():
		if c.Require(int64(len(b)) <= c.left, errSizes); c.OK() {
			c.read(b)
		}
	case c.w == nil:
		c.done += int64(len(b))
	default:
		n, err := c.w.Write(b)
		c.sum, c.done, c.broken = crc32.Update(c.sum, castagnoli, b), c.done+int64(n), err
	}
}

// Rest reads what is left of the body. Memory grows only as bytes arrive.
func (c *Codec) Rest() (rest []byte) {
	for c.left > 0 && c.OK() {
		rest = append(rest, c.buffer[:c.read(c.buffer[:min(c.left, bufferBytes)])]...)
	}
	return rest
}

// Uint64 moves eight bytes.
func (c *Codec) Uint64(v *uint64) {
	b := le.AppendUint64(c.buffer[:0], *v)
	if c.Bytes(b); c.Reading() && c.OK() {
		*v = le.Uint64(b)
	}
}

// Float moves each value as its eight bytes.
func (c *Codec) Float(values ...*float64) {
	for _, v := range values {
		bits := math.Float64bits(*v)
		if c.Uint64(&bits); c.Reading() {
			*v = math.Float64frombits(bits)
		}
	}
}

// Floats moves the elements of v, without its length.
func (c *Codec) Floats(v []float64) {
	if c.w == nil && c.r == nil {
		c.done += 8 * int64(len(v))
		return
	}
	for len(v) > 0 && c.OK() {
		piece := v[:min(len(v), bufferBytes/8)]
		b := c.buffer[:8*len(piece)]
		for i := 0; i < len(piece) && !c.Reading(); i++ {
			le.PutUint64(b[8*i:], math.Float64bits(piece[i]))
		}
		c.Bytes(b)
		for i := 0; i < len(piece) && c.Reading(); i++ {
			piece[i] = math.Float64frombits(le.Uint64(b[8*i:]))
		}
		v = v[len(piece):]
	}
}

// Bool moves a flag as a count of 0 or 1.
func (c *Codec) Bool(v *bool) {
	n := 0
	if *v {
		n = 1
	}
	if Count(c, &n, 1); c.Reading() {
		*v = n == 1
	}
}

// Text moves a length, and that many bytes. It keeps the first 16 KiB of a text.
func (c *Codec) Text(s *string) {
	const limit = 16 << 10
	n := min(len(*s), limit)
	Count(c, &n, limit)
	b := make([]byte, n)
	copy(b, *s)
	if c.Bytes(b); c.Reading() {
		*s = string(b)
	}
}

// Count moves a number from 0 to limit as eight bytes, and refuses to read any other.
func Count[T ~int | ~int64](c *Codec, v *T, limit T) {
	n := uint64(*v)
	c.Uint64(&n)
	c.Require(n <= uint64(limit), errors.New("a count is out of range"))
	if c.Reading() && c.OK() {
		*v = T(n)
	}
}
