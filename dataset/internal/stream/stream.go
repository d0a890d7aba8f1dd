// Package stream opens a file, packed or not, and reads it within the limits, as bytes or as
// lines of UTF-8.
package stream

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"sync/atomic"

	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/internal/memory"
)

const (
	// bufferBytes spreads a system call over the small reads of headers.
	bufferBytes = 32 << 10
	// chunkBytes is the least that memory grows by. It is above bufferBytes, so
	// that a plain file is read without a copy through the buffer.
	chunkBytes = 64 << 10
	// maxReadBytes keeps the looks at the context close together.
	maxReadBytes = 4 << 20
)

// A Source is the content of a file, unpacked if it is in gzip or bzip2. It only reads
// forward, so the file may be a pipe.
type Source struct {
	// MaxMemory is the option that bounds data which expands as a decompression bomb does.
	MaxMemory int64

	file     *os.File // nil if the caller owns the reader
	raw      rawReader
	content  countingReader
	packing  string        // the name of its format, if it has one
	consumed *atomic.Int64 // by raw, or by that of the archive around it
	size     int64         // of the file; 0 if it is unknown
	claimed  float64       // the size of the content, if an archive states it
}

// A rawReader gives the file's own bytes until its context ends.
type rawReader struct {
	ctx context.Context
	r   io.Reader
	n   atomic.Int64
}

func (r *rawReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := r.r.Read(p[:min(len(p), maxReadBytes)])
	r.n.Add(int64(n))
	return n, err
}

// A countingReader counts in N the bytes that it has read from R.
type countingReader struct {
	R io.Reader
	N int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.R.Read(p)
	c.N += int64(n)
	return n, err
}

// Open opens a file. Like those of [Source.Read], its errors leave naming the
// file to the caller.
func Open(ctx context.Context, path string) (*Source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s, err := New(ctx, f)
	if err != nil {
		_ = f.Close() // as in Source.Close
		return nil, err
	}
	if info, err := f.Stat(); err == nil {
		s.size = info.Size()
	}
	s.file = f
	return s, nil
}

// ErrEmpty reports a file without a byte.
var ErrEmpty = errors.New("the file is empty")

// New is [Open] for a reader, which it will not close.
func New(ctx context.Context, r io.Reader) (*Source, error) {
	s := &Source{raw: rawReader{ctx: ctx, r: r}}
	s.consumed = &s.raw.n
	return s, s.start()
}

var bzip2Start = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

// start puts a decompressor in front of the content if it needs one.
func (s *Source) start() error {
	const magicBytes = 10
	buffered := bufio.NewReaderSize(&s.raw, bufferBytes)
	s.content.R = buffered
	switch magic, err := buffered.Peek(magicBytes); {
	case len(magic) == 0 && err == io.EOF:
		return ErrEmpty
	case err != nil && err != io.EOF:
		return s.explain(err)
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		s.packing, s.content.R = "gzip", newGzipReader(buffered)
	case bzip2Start.Match(magic):
		s.packing, s.content.R = "bzip2", bzip2.NewReader(buffered)
	}
	return nil
}

// Packed reports whether the content is not the file's own bytes.
func (s *Source) Packed() bool { return s.packing != "" }

// Close drops the error: closing a file that was only read loses nothing.
func (s *Source) Close() {
	if s.file != nil {
		_ = s.file.Close()
	}
}

// Consumed returns how many of the file's own bytes have been read. Any goroutine may call it.
func (s *Source) Consumed() int64 { return s.consumed.Load() }

// Read reads the content, and refuses a decompression bomb.
func (s *Source) Read(p []byte) (int, error) {
	// Checked ahead of the read, since io.ReadFull drops an error that arrives
	// with the last bytes it asked for.
	if err := s.checkExpansion(); err != nil {
		return 0, err
	}
	n, err := s.content.Read(p)
	return n, s.explain(err)
}

// checkExpansion refuses data that packs far better than is usual, unless all of it would fit
// in memory. That also bounds the time spent on data that is only passed over.
func (s *Source) checkExpansion() error {
	// The rest of a file is judged by its start once that fills a part of the memory, or has
	// taken about a second to read.
	const judgedFrom, maxUnjudged = 1.0 / 16, 256 << 20
	consumed := s.Consumed()
	if s.content.N <= limit.ExpansionGrace || s.content.N/limit.Expansion <= consumed {
		return nil
	}
	need, allowed := float64(s.content.N), memory.Limit(s.MaxMemory)
	if allowed == math.MaxInt { // the system tells no limit
		allowed = limit.Bytes
	}
	if need > min(judgedFrom*float64(allowed), maxUnjudged) {
		need *= max(1, float64(s.size)/float64(consumed))
	}
	if need = max(need, s.claimed); need <= float64(allowed) {
		return nil
	}
	return memory.Check(fmt.Sprintf("unpacking the %s data, which expands more than %d-fold,", s.packing, limit.Expansion), need, allowed)
}

// explain puts the place and the cause into an error of the packing.
func (s *Source) explain(err error) error {
	switch {
	case err == nil || err == io.EOF || !s.Packed() || errors.Is(err, s.raw.ctx.Err()):
		return err
	case err == io.ErrUnexpectedEOF:
		return fmt.Errorf("the %s data is truncated at byte %d: %w", s.packing, s.Consumed(), err)
	}
	return fmt.Errorf("the %s data is damaged after %d unpacked bytes: %w", s.packing, s.content.N, err)
}

// AppendN appends the n bytes that a header announced. Memory grows with what has
// arrived, so a false claim costs little.
func AppendN(buf []byte, r io.Reader, n int) ([]byte, error) {
	start := len(buf)
	for len(buf)-start < n {
		step := min(start+n-len(buf), max(len(buf), chunkBytes))
		buf = slices.Grow(buf, step)
		got, err := io.ReadFull(r, buf[len(buf):][:step])
		buf = buf[:len(buf)+got]
		if IsEOF(err) {
			return buf[:start], Truncated(int64(n), int64(len(buf)-start))
		}
		if err != nil {
			return buf[:start], err
		}
	}
	return buf, nil
}

// Truncated returns the error for data that is shorter than its header says.
func Truncated(claimed, found int64) error {
	return fmt.Errorf("the file is truncated: the header claims %d bytes of data but %d follow", claimed, found)
}

// IsEOF reports a plain end of the content. It compares without
// unwrapping, since a truncated gzip stream has been explained already.
func IsEOF(err error) bool { return err == io.EOF || err == io.ErrUnexpectedEOF }

// headBytes is one block of a tar archive, the longest signature of any format.
const headBytes = 512

// Head returns the first bytes of the content without consuming them. Nothing may
// have been read before.
func (s *Source) Head() ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(s, headBytes))
	s.content = countingReader{R: io.MultiReader(bytes.NewReader(head), s.content.R)}
	return head, err
}

// Offset returns how many bytes of the content have been read.
func (s *Source) Offset() int64 { return s.content.N }
