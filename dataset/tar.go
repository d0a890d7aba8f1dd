package dataset

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	tarBlock    = 512
	maxLinkHops = 40
)

func (c *collector) readArchive(file string) error {
	src, err := openSource(file)
	if err != nil {
		return err
	}
	defer src.close()
	return c.readSource(src)
}

func (c *collector) readSource(src *source) error {
	// The limit counts headers and skipped files too.
	limited := &io.LimitedReader{R: src, N: MaxBytes + 1}
	links, err := c.readTar(&counter{r: limited})
	if err == nil {
		_, err = io.Copy(io.Discard, limited) // on to the gzip checksum
	}
	if limited.N == 0 {
		return fmt.Errorf("the archive holds more than the limit of %d bytes", MaxBytes)
	}
	if err != nil {
		return err
	}
	return c.addLinks(links)
}

// readTar collects the texts and returns the target of each link by its name.
func (c *collector) readTar(r *counter) (map[string]string, error) {
	archive, links := tar.NewReader(r), map[string]string{}
	for {
		start := r.n
		h, err := archive.Next()
		switch {
		case err == io.EOF && r.n-start >= tarBlock:
			// Package tar also gives EOF for an archive cut between two files,
			// but then it has read less than the closing block of zeros.
			return links, nil
		case start == 0 && (endedEarly(err) || errors.Is(err, tar.ErrHeader)):
			return nil, errors.New("not a directory or a tar archive; unpack any other kind of archive first")
		case endedEarly(err):
			return nil, fmt.Errorf("the archive is truncated at byte %d", r.n)
		case errors.Is(err, tar.ErrHeader):
			return nil, fmt.Errorf("the archive is damaged before byte %d: %w", r.n, err)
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
		if h.Size > MaxBytes {
			return fmt.Errorf("it has %d bytes; the limit is %d", h.Size, MaxBytes)
		}
		// Skipping is counted, for a sparse member yields bytes that the
		// archive does not hold.
		n, err := io.Copy(io.Discard, r)
		if endedEarly(err) {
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
