// Package stream opens a file, gzipped or not, and reads it within the limits.
package stream

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/limit"
)

const (
	// bufferBytes spreads a system call over many of gzip's one-byte reads.
	bufferBytes = 32 << 10
	// chunkBytes is the least that memory grows by. It is above bufferBytes, so
	// that a plain file is read without a copy through the buffer.
	chunkBytes = 64 << 10
)

// A Source is the content of a file, unpacked if it is gzipped. It only reads
// forward, so the file may be a pipe.
type Source struct {
	file    *os.File
	raw     CountingReader // the file's own bytes
	content CountingReader
	gzipped bool
}

// A CountingReader counts in N the bytes that it has read from R.
type CountingReader struct {
	R io.Reader
	N int64
}

func (c *CountingReader) Read(p []byte) (int, error) {
	n, err := c.R.Read(p)
	c.N += int64(n)
	return n, err
}

// Open opens a file. Like those of [Source.Read], its errors leave naming the
// file to the caller.
func Open(path string) (*Source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := &Source{file: f, raw: CountingReader{R: f}}
	buffered := bufio.NewReaderSize(&s.raw, bufferBytes)
	s.content.R = buffered
	magic, err := buffered.Peek(2)
	switch {
	case len(magic) == 0 && err == io.EOF:
		err = errors.New("the file is empty")
	case err == io.EOF:
		err = nil
	case string(magic) == "\x1f\x8b":
		s.gzipped = true
		s.content.R, err = gzip.NewReader(buffered)
		err = s.explain(err)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close drops the error: closing a file that was only read loses nothing.
func (s *Source) Close() { _ = s.file.Close() }

// Read reads the content, and refuses a decompression bomb.
func (s *Source) Read(p []byte) (int, error) {
	// Checked ahead of the read, since io.ReadFull drops an error that arrives
	// with the last bytes it asked for.
	if s.content.N > limit.ExpansionGrace && s.content.N/limit.Expansion > s.raw.N {
		return 0, fmt.Errorf("the gzip data expands more than %d-fold, as a decompression bomb does; if you trust the file, unpack it first", limit.Expansion)
	}
	n, err := s.content.Read(p)
	return n, s.explain(err)
}

// explain puts the place and the cause into an error of the gzip layer.
func (s *Source) explain(err error) error {
	switch {
	case err == nil || err == io.EOF || !s.gzipped:
		return err
	case err == io.ErrUnexpectedEOF:
		return fmt.Errorf("the gzip data is truncated at byte %d: %w", s.raw.N, err)
	}
	return fmt.Errorf("the gzip data is damaged after %d unpacked bytes: %w", s.content.N, err)
}

// ReadN reads the n bytes that a header announced, reusing buf. Memory
// grows with what has arrived, so a false claim costs little.
func ReadN(buf []byte, r io.Reader, n int) ([]byte, error) {
	buf = buf[:0]
	for len(buf) < n {
		step := min(n-len(buf), max(len(buf), chunkBytes))
		buf = slices.Grow(buf, step)
		got, err := io.ReadFull(r, buf[len(buf):][:step])
		buf = buf[:len(buf)+got]
		if IsEOF(err) {
			return nil, fmt.Errorf("the file is truncated: the header claims %d bytes of data but %d follow", n, len(buf))
		}
		if err != nil {
			return nil, err
		}
	}
	return buf, nil
}

// IsEOF reports a plain end of the content. It compares without
// unwrapping, since a truncated gzip stream has been explained already.
func IsEOF(err error) bool { return err == io.EOF || err == io.ErrUnexpectedEOF }

// headBytes is one block of a tar archive, the longest signature of any format.
const headBytes = 512

// OpenWithHead opens a file and returns its first bytes without consuming them.
func OpenWithHead(path string) (*Source, []byte, error) {
	src, err := Open(path)
	if err != nil {
		return nil, nil, err
	}
	head, err := io.ReadAll(io.LimitReader(src, headBytes))
	if err != nil {
		src.Close()
		return nil, nil, err
	}
	src.content = CountingReader{R: io.MultiReader(bytes.NewReader(head), src.content.R)}
	return src, head, nil
}

// Offset returns how many bytes of the content have been read.
func (s *Source) Offset() int64 { return s.content.N }
