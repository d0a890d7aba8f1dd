// Package corpus reads class folders of text from a directory or a tar archive.
package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/charset"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A Corpus is the texts of the class folders in one folder, sorted by class and
// then by file name.
type Corpus struct {
	Name   string // the slash-separated path of that folder; "" for the root
	Texts  []string
	Labels []string // the class folder of each text; nil if they lie in none
	files  []string // the path of each text
}

// corpora groups the texts, and sorts the groups by name.
func (c *collector) corpora() ([]Corpus, error) {
	if len(c.texts) == 0 {
		return nil, errNoClassFolders
	}
	groups := map[string]Corpus{}
	for _, file := range c.sortedNames() {
		name := folder(folder(file))
		g := groups[name]
		g.Name, g.files, g.Texts = name, append(g.files, file), append(g.Texts, c.texts[file])
		if inClass(file) {
			g.Labels = append(g.Labels, path.Base(folder(file)))
		}
		groups[name] = g
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b Corpus) int { return strings.Compare(a.Name, b.Name) }), nil
}

// A collector gathers the texts of a directory or an archive within the limits.
type collector struct {
	texts     map[string]string // by slash-separated path below the root
	entries   int
	bytes     int64
	buf       []byte
	rootFiles bool // texts at the root of a directory count too
}

var (
	errNotFile        = errors.New("not a regular file or a link to one")
	errNoClassFolders = errors.New("no class folders with texts; want a folder for each class, with a file for each text")
)

// ignored reports whether a path is, or lies in, something that an operating
// system or a tool left behind.
func ignored(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if strings.HasPrefix(part, ".") || part == "__MACOSX" ||
			strings.EqualFold(part, "Thumbs.db") || strings.EqualFold(part, "desktop.ini") {
			return true
		}
	}
	return false
}

// countEntry counts a file or folder, whether or not it is read.
func (c *collector) countEntry() error {
	if c.entries++; c.entries > limit.Rows {
		return fmt.Errorf("more than %d files and folders", limit.Rows)
	}
	return nil
}

// reserve counts the size of a text ahead of reading it.
func (c *collector) reserve(size int64) error {
	if size > limit.TextBytes {
		return fmt.Errorf("it has %d bytes; the limit for one text is %d", size, limit.TextBytes)
	}
	if c.bytes += size; c.bytes > limit.Bytes {
		return fmt.Errorf("the texts so far exceed the limit of %d bytes", limit.Bytes)
	}
	return nil
}

// add reads one text. A repeated name replaces the earlier text, as it does
// when an archive is unpacked.
func (c *collector) add(name string, r io.Reader, size int64) (err error) {
	if err := c.reserve(size); err != nil {
		return err
	}
	if c.buf, err = stream.ReadN(c.buf, r, int(size)); err != nil {
		return err
	}
	c.texts[name], err = charset.Decode(c.buf)
	return err
}

// inClass reports whether a path lies in a folder, which names its class.
func inClass(name string) bool { return strings.Contains(name, "/") }

// entryError names the place inside a corpus. Quoting keeps the control
// characters of a file name off the terminal.
func entryError(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%q: %w", name, diag.WithoutPath(err))
}

func (c *collector) sortedNames() []string {
	return slices.SortedFunc(maps.Keys(c.texts), func(a, b string) int {
		// Folders are compared alone: as whole paths, "a.b/1" precedes "a/1".
		return cmp.Or(strings.Compare(folder(a), folder(b)), strings.Compare(a, b))
	})
}

// folder returns what precedes the last slash of name, or "".
func folder(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }
