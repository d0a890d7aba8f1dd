package dataset

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
)

// A source is the content of a file, unpacked if it is gzipped. It only reads
// forward, so the file may be a pipe.
type source struct {
	file    *os.File
	raw     counter // the file's own bytes
	content counter
	gzipped bool
}

type counter struct {
	r io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

// openSource opens a file. Like those of Read, its errors leave naming the
// file to the caller.
func openSource(path string) (*source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := &source{file: f, raw: counter{r: f}}
	buffered := bufio.NewReaderSize(&s.raw, 32<<10)
	s.content.r = buffered
	magic, err := buffered.Peek(2)
	switch {
	case len(magic) == 0 && err == io.EOF:
		err = errors.New("the file is empty")
	case err == io.EOF:
		err = nil
	case string(magic) == "\x1f\x8b":
		s.gzipped = true
		s.content.r, err = gzip.NewReader(buffered)
		err = s.explain(err)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// close drops the error: closing a file that was only read loses nothing.
func (s *source) close() { _ = s.file.Close() }

func (s *source) Read(p []byte) (int, error) {
	// Checked ahead of the read, since io.ReadFull drops an error that arrives
	// with the last bytes it asked for.
	if s.content.n > ExpansionGrace && s.content.n/MaxExpansion > s.raw.n {
		return 0, fmt.Errorf("the gzip data expands more than %d-fold, as a decompression bomb does; if you trust the file, unpack it first", MaxExpansion)
	}
	n, err := s.content.Read(p)
	return n, s.explain(err)
}

// explain puts the place and the cause into an error of the gzip layer.
func (s *source) explain(err error) error {
	switch {
	case err == nil || err == io.EOF || !s.gzipped:
		return err
	case err == io.ErrUnexpectedEOF:
		return fmt.Errorf("the gzip data is truncated at byte %d: %w", s.raw.n, err)
	}
	return fmt.Errorf("the gzip data is damaged after %d unpacked bytes: %w", s.content.n, err)
}

// readClaimed reads the n bytes that a header announced, reusing buf. Memory
// grows with what has arrived, so a false claim costs little.
func readClaimed(buf []byte, r io.Reader, n int) ([]byte, error) {
	buf = buf[:0]
	for len(buf) < n {
		step := min(n-len(buf), max(len(buf), 64<<10))
		buf = slices.Grow(buf, step)
		got, err := io.ReadFull(r, buf[len(buf):][:step])
		buf = buf[:len(buf)+got]
		if endedEarly(err) {
			return nil, fmt.Errorf("the file is truncated: the header claims %d bytes of data but %d follow", n, len(buf))
		}
		if err != nil {
			return nil, err
		}
	}
	return buf, nil
}

// endedEarly reports a plain end of the content. It compares without
// unwrapping, since a truncated gzip stream has been explained already.
func endedEarly(err error) bool { return err == io.EOF || err == io.ErrUnexpectedEOF }

// fileError is the form in which an error leaves a reader.
func fileError(path string, err error) error {
	if e, ok := err.(*AmbiguityError); ok {
		e.Path = cmp.Or(e.Path, path)
		return e
	}
	return fmt.Errorf("dataset: %s: %w", path, withoutPath(err))
}

// withoutPath strips the file name from an error of package os, so that a
// message gives it once.
func withoutPath(err error) error {
	if e, ok := err.(*fs.PathError); ok {
		return e.Err
	}
	return err
}
