package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Corpus is a set of labelled texts: Texts[i] belongs to Classes[Labels[i]].
type Corpus struct {
	Texts   []string
	Labels  []int
	Classes []string
}

// ReadCorpus reads class folders of text from a directory or a tar archive,
// gzipped or not. Each file is one text, and the folder it is in names its
// class.
//
// The result has a corpus for each folder that holds class folders, keyed by
// its slash-separated path: "train" for train/spam/1.txt, and "" for
// spam/1.txt. Each has only the classes it has texts for; see [Set.WithClasses].
// Texts are sorted by class and then by file name, so a directory and its
// archive give the same result. Files at the root have no class and are
// skipped, as are hidden files and folders, __MACOSX, Thumbs.db and desktop.ini.
// A link to a file counts as that file.
//
// Texts come back as UTF-8. A byte-order mark of UTF-8 or UTF-16 is honoured,
// valid UTF-8 is kept, and anything else is read as Windows-1252, which covers
// Latin-1; in a text that is mostly UTF-8, only the stray bytes are. A file with
// a NUL character is not text, and is an error.
func ReadCorpus(path string) (map[string]Corpus, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	c := collector{texts: map[string]string{}}
	if info.IsDir() {
		err = c.readDir(path, "")
	} else {
		err = c.readArchive(path)
	}
	if err != nil {
		return nil, fileError(path, err)
	}
	if len(c.texts) == 0 {
		return nil, fileError(path, errNoClassFolders)
	}
	return c.corpora(), nil
}

// A collector gathers the texts of a directory or an archive within the limits.
type collector struct {
	texts   map[string]string // by slash-separated path below the root
	entries int
	bytes   int64
	buf     []byte
	loose   bool // texts at the root of a directory count too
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
	if c.entries++; c.entries > MaxRows {
		return fmt.Errorf("more than %d files and folders", MaxRows)
	}
	return nil
}

// reserve counts the size of a text ahead of reading it.
func (c *collector) reserve(size int64) error {
	if size > MaxTextBytes {
		return fmt.Errorf("it has %d bytes; the limit for one text is %d", size, MaxTextBytes)
	}
	if c.bytes += size; c.bytes > MaxBytes {
		return fmt.Errorf("the texts so far exceed the limit of %d bytes", MaxBytes)
	}
	return nil
}

// add reads one text. A repeated name replaces the earlier text, as it does
// when an archive is unpacked.
func (c *collector) add(name string, r io.Reader, size int64) (err error) {
	if err := c.reserve(size); err != nil {
		return err
	}
	if c.buf, err = readClaimed(c.buf, r, int(size)); err != nil {
		return err
	}
	c.texts[name], err = decodeText(c.buf)
	return err
}

// readDir reads the folder dir below root. It enters no linked folder, and so
// cannot loop.
func (c *collector) readDir(root, dir string) error {
	entries, err := os.ReadDir(filepath.Join(root, dir))
	if err != nil {
		return entryError(cmp.Or(dir, "."), err)
	}
	for _, e := range entries {
		if err := c.countEntry(); err != nil {
			return err
		}
		name := path.Join(dir, e.Name())
		switch {
		case ignored(e.Name()):
		case e.IsDir():
			err = c.readDir(root, name)
		default:
			err = entryError(name, c.addFile(root, name))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *collector) addFile(root, name string) error {
	// Look before opening, since opening a named pipe blocks.
	file := filepath.Join(root, name)
	info, err := os.Stat(file)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("a link to a folder, which is not followed; link or copy its files instead")
	case !inClass(name) && !c.loose:
		return nil
	case !info.Mode().IsRegular():
		return errNotFile
	}
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	return errors.Join(c.add(name, f, info.Size()), f.Close())
}

func inClass(name string) bool { return strings.Contains(name, "/") }

// entryError names the place inside a corpus. Quoting keeps the control
// characters of a file name off the terminal.
func entryError(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%q: %w", name, withoutPath(err))
}

func (c *collector) sortedNames() []string {
	return slices.SortedFunc(maps.Keys(c.texts), func(a, b string) int {
		// Folders are compared alone: as whole paths, "a.b/1" precedes "a/1".
		return cmp.Or(strings.Compare(folder(a), folder(b)), strings.Compare(a, b))
	})
}

func (c *collector) corpora() map[string]Corpus {
	all := map[string]Corpus{}
	for _, name := range c.sortedNames() {
		key, class := folder(folder(name)), path.Base(folder(name))
		corpus := all[key]
		if n := len(corpus.Classes); n == 0 || corpus.Classes[n-1] != class {
			corpus.Classes = append(corpus.Classes, class)
		}
		corpus.Texts = append(corpus.Texts, c.texts[name])
		corpus.Labels = append(corpus.Labels, len(corpus.Classes)-1)
		all[key] = corpus
	}
	return all
}

// folder returns what precedes the last slash of name, or "".
func folder(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }
