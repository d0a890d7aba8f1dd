package stream

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/internal/memory"
)

const zipMagic = "PK\x03\x04"

// IsZip reports whether head is the start of a zip archive, with members or without.
func IsZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte(zipMagic)) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// A Zip is a zip archive, several of whose members may be read at once.
type Zip struct {
	Files []*zip.File // no folders, and named with forward slashes
	outer *Source
}

// The numbers of a method and a flag in PKWARE's APPNOTE.
const (
	methodBzip2   = 12
	flagEncrypted = 1
)

// Unzip reads the directory of the archive that s holds, of which nothing may have been
// consumed. That lies at its end, so any but a plain file is first read into memory.
func (s *Source) Unzip() (*Zip, error) {
	at, size, err := s.randomAccess()
	if err != nil {
		return nil, err
	}
	r, err := zip.NewReader(at, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is used as a path
		return nil, fmt.Errorf("the file is a zip archive that is truncated or damaged: %w", err)
	}
	r.RegisterDecompressor(methodBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	for _, f := range r.File {
		switch f.Name = strings.ReplaceAll(f.Name, `\`, "/"); {
		case f.Name == "xl/workbook.xml" || f.Name == "xl/workbook.bin":
			return nil, &Unsupported{Format: "an Excel workbook", Command: excel}
		case f.Name == "META-INF/manifest.xml":
			return nil, &Unsupported{Format: "an OpenDocument file", Command: excel}
		case strings.HasSuffix(f.Name, "/data.pkl"):
			return nil, &Unsupported{Format: "a PyTorch file", Command: Python("numpy, torch", "numpy.save('converted.npy', torch.load(sys.argv[1], weights_only=True))")}
		}
	}
	return &Zip{slices.DeleteFunc(r.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "/") }), s}, nil
}

func (s *Source) randomAccess() (io.ReaderAt, int64, error) {
	if s.file != nil && s.packing == "" {
		if info, err := s.file.Stat(); err == nil && info.Mode().IsRegular() {
			s.raw.n.Store(0)
			return readerAt{s}, info.Size(), nil
		}
	}
	var held []byte
	for {
		// Growing copies, so for a moment there is twice as much.
		if err := memory.Check("holding a zip archive that is not a plain file", 2*float64(len(held)), s.MaxMemory); err != nil {
			return nil, 0, err
		}
		held = slices.Grow(held, chunkBytes)
		n, err := s.Read(held[len(held):cap(held)])
		if held = held[:len(held)+n]; err == io.EOF {
			return bytes.NewReader(held), int64(len(held)), nil
		} else if err != nil {
			return nil, 0, err
		}
	}
}

// A readerAt counts what is read of a file.
type readerAt struct{ *Source }

func (r readerAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.file.ReadAt(p, offset)
	r.raw.n.Add(int64(n))
	return n, err
}

// Open returns the content of a member, which may itself be packed. It need not be closed.
func (z *Zip) Open(f *zip.File) (*Source, error) {
	s, err := z.OpenAsIs(f)
	if err != nil {
		return nil, err
	}
	return s, s.start()
}

// OpenAsIs is [Zip.Open] for the bytes of the member, however they start.
func (z *Zip) OpenAsIs(f *zip.File) (*Source, error) {
	r, err := f.Open()
	switch {
	case f.Flags&flagEncrypted != 0:
		return nil, errors.New("it is encrypted; unpack the archive first")
	case errors.Is(err, zip.ErrAlgorithm):
		return nil, fmt.Errorf("it is packed by zip method %d, which is not read; unpack the archive first, as with 7z x", f.Method)
	case err != nil:
		return nil, fmt.Errorf("the zip archive is damaged: %w", err)
	}
	s := &Source{MaxMemory: z.outer.MaxMemory, claimed: float64(f.UncompressedSize64), raw: rawReader{ctx: z.outer.raw.ctx, r: r}, consumed: z.outer.consumed, packing: "zip"}
	s.content.R = &s.raw
	return s, nil
}
