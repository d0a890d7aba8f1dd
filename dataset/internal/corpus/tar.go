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
func Decode(src *stream.Source, s Settings) ([]Corpus, error) {
	c, links := collector{Settings: s}, map[string]string{} // the target of each link by its name
	archive := tar.NewReader(src)
	err := c.collect(func(p *piece) (bool, error) {
		start := src.Offset()
		h, err := archive.Next()
		switch {
		case err == io.EOF && src.Offset()-start >= tarBlock:
			// Package tar also gives EOF for an archive cut between two files,
			// but then it has read less than the closing block of zeros.
			_, err = io.Copy(io.Discard, src) // on to the gzip checksum
			return false, err
		case start == 0 && (stream.IsEOF(err) || errors.Is(err, tar.ErrHeader)):
			return false, errors.New("not a directory or a tar archive; unpack any other kind of archive first")
		case stream.IsEOF(err):
			return false, fmt.Errorf("the archive is truncated at byte %d", src.Offset())
		case errors.Is(err, tar.ErrHeader):
			return false, fmt.Errorf("the archive is damaged before byte %d: %w", src.Offset(), err)
		case err != nil:
			return false, err
		}
		if err := c.countEntry(); err != nil {
			return false, err
		}
		return true, entryError(h.Name, c.addMember(p, h, archive, links))
	})
	if err == nil {
		err = c.addLinks(links)
	}
	if err != nil {
		return nil, err
	}
	return c.corpora()
}

// addMember consumes one member of an archive.
func (c *collector) addMember(p *piece, h *tar.Header, r io.Reader, links map[string]string) error {
	name := memberName(h.Name)
	switch {
	case h.Typeflag == tar.TypeDir || h.Typeflag == tar.TypeXGlobalHeader:
	case Ignored(name) || !inClass(name):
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
		if err := c.reserve(h.Size); err != nil {
			return err
		}
		return p.read(name, r, h.Size)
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
		if err := c.reserve(int64(len(text.String))); err != nil {
			return entryError(name, err)
		}
		c.texts[name] = text
	}
	return nil
}
