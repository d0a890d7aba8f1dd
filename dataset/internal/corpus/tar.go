package corpus

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

const (
	tarBlock = 512
	// maxLinkHops ends a cycle of links, at the count at which Linux does.
	maxLinkHops = 40
)

// Match reports whether head is the first block of a tar archive. The NUL tells
// it from a text that happens to have the magic word in the same place.
func Match(head []byte) bool {
	return len(head) == tarBlock && bytes.HasPrefix(head[257:], []byte("ustar")) && bytes.IndexByte(head, 0) >= 0
}

// Decode reads the corpora in a tar archive.
func Decode(src *stream.Source) ([]Corpus, error) {
	c := collector{texts: map[string]string{}}
	if err := c.readArchive(src); err != nil {
		return nil, err
	}
	return c.corpora()
}

func (c *collector) readArchive(src *stream.Source) error {
	// The limit counts headers and skipped files too.
	limited := &io.LimitedReader{R: src, N: limit.Bytes + 1}
	links, err := c.readTar(&stream.CountingReader{R: limited})
	if err == nil {
		_, err = io.Copy(io.Discard, limited) // on to the gzip checksum
	}
	if limited.N == 0 {
		return fmt.Errorf("the archive holds more than the limit of %d bytes", limit.Bytes)
	}
	if err != nil {
		return err
	}
	return c.addLinks(links)
}

// readTar collects the texts and returns the target of each link by its name.
func (c *collector) readTar(r *stream.CountingReader) (map[string]string, error) {
	archive, links := tar.NewReader(r), map[string]string{}
	for {
		start := r.N
		h, err := archive.Next()
		switch {
		case err == io.EOF && r.N-start >= tarBlock:
			// Package tar also gives EOF for an archive cut between two files,
			// but then it has read less than the closing block of zeros.
			return links, nil
		case start == 0 && (stream.IsEOF(err) || errors.Is(err, tar.ErrHeader)):
			return nil, errors.New("not a directory or a tar archive; unpack any other kind of archive first")
		case stream.IsEOF(err):
			return nil, fmt.Errorf("the archive is truncated at byte %d", r.N)
		case errors.Is(err, tar.ErrHeader):
			return nil, fmt.Errorf("the archive is damaged before byte %d: %w", r.N, err)
		case err != nil:
			return nil, err
		}
		if err := c.countEntry(); err != nil {
			return nil, err
		}
		if err := c.addMember(h, archive, links); err != nil {
			return nil, entryError(h.Name, err)
		}
	}
}

// addMember consumes one member of an archive.
func (c *collector) addMember(h *tar.Header, r io.Reader, links map[string]string) error {
	name := memberName(h.Name)
	switch {
	case h.Typeflag == tar.TypeDir || h.Typeflag == tar.TypeXGlobalHeader:
	case ignored(name) || !inClass(name):
		if h.Size > limit.Bytes {
			return fmt.Errorf("it has %d bytes; the limit is %d", h.Size, limit.Bytes)
		}
		// Skipping is counted, for a sparse member yields bytes that the
		// archive does not hold.
		n, err := io.Copy(io.Discard, r)
		if stream.IsEOF(err) {
			return errors.New("the archive is truncated")
		}
		if c.bytes += n; err == nil {
			err = c.reserve(0)
		}
		return err
	case h.Typeflag == tar.TypeReg:
		delete(links, name)
		return c.add(name, r, h.Size)
	case h.Typeflag == tar.TypeLink:
		links[name] = memberName(h.Linkname)
	case h.Typeflag == tar.TypeSymlink && path.IsAbs(h.Linkname):
		links[name] = h.Linkname
	case h.Typeflag == tar.TypeSymlink:
		links[name] = path.Join(folder(name), h.Linkname)
	default:
		return errNotFile
	}
	return nil
}

// memberName drops a leading "./", "../" or "/", as tar does when unpacking.
func memberName(name string) string { return strings.TrimPrefix(path.Clean("/"+name), "/") }

// addLinks gives each link the text of its target. Nothing outside the archive
// is ever opened.
func (c *collector) addLinks(links map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(links)) {
		target := links[name]
		for hops := 0; hops < maxLinkHops && links[target] != ""; hops++ {
			target = links[target]
		}
		text, ok := c.texts[target]
		if !ok {
			return entryError(name, fmt.Errorf("it links to %q, which is not a text of the archive", links[name]))
		}
		if err := c.reserve(int64(len(text))); err != nil {
			return entryError(name, err)
		}
		c.texts[name] = text
	}
	return nil
}
