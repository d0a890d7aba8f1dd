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
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

const (
	tarBlock = 512
	// maxPadding is more than the last record of any archive, which is filled with zeros.
	maxPadding = 64 << 20
	// maxLinkHops ends a cycle of links, at the count at which Linux does.
	maxLinkHops = 40
	// GNU tar's types for a volume's label, and for a folder of an incremental archive.
	typeLabel, typeListedDir = 'V', 'D'
)

// Match reports whether head is the first block of a tar archive. The NUL tells it from a
// text that happens to have the magic word in the same place. A V7 archive and a volume
// label have no such word, and are known by their checksum.
func Match(head []byte) bool {
	const magicAt, sumAt, sumBytes = 257, 148, 8
	if len(head) != tarBlock || bytes.IndexByte(head, 0) < 0 {
		return false
	}
	sum := uint64(0)
	for _, b := range slices.Concat(head[:sumAt], bytes.Repeat([]byte(" "), sumBytes), head[sumAt+sumBytes:]) {
		sum += uint64(b)
	}
	stated, err := strconv.ParseUint(string(bytes.Trim(head[sumAt:][:sumBytes], " \x00")), 8, 32)
	return bytes.HasPrefix(head[magicAt:], []byte("ustar")) || err == nil && stated == sum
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
			n, err := io.Copy(io.Discard, io.LimitReader(src, maxPadding)) // on to the gzip checksum
			if err == nil && n == maxPadding {
				err = fmt.Errorf("data goes on after the end of the archive at byte %d", start)
			}
			return false, err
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
	if err == nil && len(c.texts) == 0 {
		err = fmt.Errorf("%w; unpack a tar archive of anything else with tar -xf", errNoClassFolders)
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
	case h.Typeflag == typeLabel || h.Typeflag == typeListedDir || Ignored(name) || !inClass(name):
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
	case h.Typeflag == tar.TypeReg || h.Typeflag == tar.TypeCont || h.Typeflag == tar.TypeGNUSparse:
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
