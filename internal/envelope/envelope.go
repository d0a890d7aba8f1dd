// Package envelope frames the library's saved formats. Each is little-endian:
//
//	magic     a few bytes that name the format
//	version   uint32
//	length    uint32 or uint64, of the body
//	body
//	checksum  uint32, CRC-32C of everything before it
package envelope

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
)

// A Format is one kind of file.
type Format struct {
	Name string // as errors call it, such as "model file"
	// Magic should have a high bit and line ends, as in PNG, which a transfer as
	// text spoils.
	Magic   string
	Version uint32 // the one written, and the newest read
	// MaxBody limits the body's bytes. The length is a uint64 if this needs one.
	MaxBody int64
}

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

func (f Format) headerBytes() int {
	if f.MaxBody > math.MaxUint32 {
		return len(f.Magic) + 12
	}
	return len(f.Magic) + 8
}

// Write streams a file to w and returns the bytes written. It calls body twice,
// first to learn its length.
func (f Format) Write(w io.Writer, body func(*Codec)) (int64, error) {
	var sizer Codec
	if body(&sizer); sizer.done > f.MaxBody {
		return 0, fmt.Errorf("the %s takes more than the limit of %d bytes", f.Name, f.MaxBody)
	}
	c := &Codec{w: w, buffer: make([]byte, bufferBytes)}
	c.Bytes(le.AppendUint64(le.AppendUint32([]byte(f.Magic), f.Version), uint64(sizer.done))[:f.headerBytes()])
	body(c)
	c.Bytes(le.AppendUint32(nil, c.sum))
	return c.done, c.broken
}

// Read reads a file that must be all that r holds. What body has read means
// nothing unless Read returns nil.
func (f Format) Read(r io.Reader, body func(*Codec)) error {
	if err := f.ReadFirst(r, body); err != nil {
		return err
	}
	if n, err := io.ReadFull(r, make([]byte, 1)); n > 0 {
		return f.Damaged(errors.New("there is data after its end"))
	} else if err != io.EOF {
		return err
	}
	return nil
}

// ReadFirst is [Format.Read] for a file that something else follows.
func (f Format) ReadFirst(r io.Reader, body func(*Codec)) error {
	c := &Codec{r: r, format: f, buffer: make([]byte, bufferBytes)}
	if err := c.readHeader(); err != nil {
		return err
	}
	body(c)
	if c.left > 0 {
		c.Require(false, errSizes)
	}
	// A flipped bit can look like any other complaint, so the checksum speaks first.
	for c.left > 0 && c.broken == nil {
		c.read(c.buffer[:min(c.left, bufferBytes)])
	}
	sum := c.sum
	switch c.read(c.buffer[:4]); {
	case c.broken != nil:
		return c.broken
	case le.Uint32(c.buffer) != sum:
		return f.Damaged(errors.New("its checksum does not match"))
	}
	return c.refusal
}

// Damaged returns an error that calls the file damaged, for the given reason.
func (f Format) Damaged(reason error) error {
	return fmt.Errorf("the %s is damaged: %w", f.Name, reason)
}

func (c *Codec) readHeader() error {
	f := c.format
	header := make([]byte, len(f.Magic)+12) // a short length is padded with zeros
	n := min(c.read(header[:f.headerBytes()]), len(f.Magic))
	version, length := le.Uint32(header[len(f.Magic):]), le.Uint64(header[len(f.Magic)+4:])
	switch {
	case c.broken != nil && !errors.Is(c.broken, errCutShort):
		return c.broken
	case n == 0 || string(header[:n]) != f.Magic[:n]:
		return fmt.Errorf("this is not a lancbio %s", f.Name)
	case c.broken != nil:
		return c.broken
	case version > f.Version:
		return fmt.Errorf("the %s has format version %d, and this lancbio reads up to %d; use a newer lancbio", f.Name, version, f.Version)
	case version == 0 || length > uint64(f.MaxBody):
		return f.Damaged(errors.New("its header is invalid"))
	}
	c.left, c.version = int64(length), version
	return nil
}
