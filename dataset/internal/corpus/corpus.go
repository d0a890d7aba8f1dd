// Package corpus reads class folders of text from a directory, or a tar or zip archive.
package corpus

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
	"github.com/lancbio/lancbio/internal/memory"
)

// A Corpus is the texts of the class folders in one folder, sorted by class and
// then by file name.
type Corpus struct {
	Name   string // the slash-separated path of that folder; "" for the root
	Texts  []vocab.Text
	Labels []string // the class folder of each text; nil if they lie in none
	files  []string // the path of each text
	flawed []string // the paths of those with bytes that are no characters
}

// textsPerFlaw is how many texts there must be to each one with bytes that are no characters, for
// those to be strays and no sign of another encoding. 20 Newsgroups has 258 to each.
const textsPerFlaw = 100

// corpora groups the texts, and sorts the groups by name.
func (c *collector) corpora() ([]Corpus, error) {
	if len(c.texts) == 0 {
		return nil, errNoClassFolders
	}
	if len(c.flaws)*textsPerFlaw > len(c.texts) {
		file := slices.Min(slices.Collect(maps.Keys(c.flaws)))
		c.flaws[file].Place += " of " + strconv.Quote(file)
		return nil, c.flaws[file]
	}
	byClass := map[string][]string{} // the files of each folder
	for file := range c.texts {
		byClass[folder(file)] = append(byClass[folder(file)], file)
	}
	groups := map[string]Corpus{}
	// Folders are sorted alone: as whole paths, "a.b/1" precedes "a/1".
	for _, class := range slices.Sorted(maps.Keys(byClass)) {
		files, g := byClass[class], groups[folder(class)]
		slices.Sort(files)
		g.Name, g.files, g.Texts = folder(class), append(g.files, files...), slices.Grow(g.Texts, len(files))
		for _, file := range files {
			if g.Texts = append(g.Texts, c.texts[file]); c.flaws[file] != nil {
				g.flawed = append(g.flawed, file)
			}
		}
		if inClass(files[0]) {
			label, err := c.label(class)
			if err != nil {
				return nil, err
			}
			g.Labels = append(g.Labels, slices.Repeat([]string{label}, len(files))...)
		}
		groups[g.Name] = g
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b Corpus) int { return strings.Compare(a.Name, b.Name) }), nil
}

// decode returns the text of a file. A corpus is gathered from many places, so its
// encoding is only for those that are not UTF-8.
func (c *collector) decode(data []byte) (string, error) {
	if c.Encoding != "" && utf8.Valid(data) && utf8.RuneCount(data) < len(data) {
		return stream.Encoding{}.Decode(data)
	}
	return c.encoding.Decode(data)
}

// label returns the name of a class folder.
func (c *collector) label(class string) (string, error) {
	name := path.Base(class)
	if utf8.ValidString(name) {
		return name, nil
	}
	label, err := c.encoding.Decode([]byte(name))
	if flaw, ok := errors.AsType[*diag.Ambiguity](err); ok {
		flaw.Place = fmt.Sprintf("the name of the folder %q", class)
	}
	return label, err
}

// Settings says how corpora are read.
type Settings struct {
	// Encoding is as for [stream.LookupEncoding].
	Encoding string
	// RootFiles makes one corpus of the files at the root of a directory that has no
	// texts in class folders.
	RootFiles bool
	// Cut has texts cut into tokens as they arrive.
	Cut       bool
	Workers   int
	MaxMemory int64
	// Progress, if not nil, is told the bytes of text so far.
	Progress func(done int64)
}

// A collector gathers the texts of a directory or an archive within the limits.
type collector struct {
	Settings
	texts    map[string]vocab.Text      // by slash-separated path below the root
	flaws    map[string]*diag.Ambiguity // of the texts with bytes that are no characters
	encoding stream.Encoding
	entries  int
	bytes    int64
}

// A piece is some files, and then their texts.
type piece struct {
	names []string
	ends  []int // of each in data
	data  []byte
	texts []vocab.Text
	flaws []*diag.Ambiguity // of each text, or nil
	err   error
}

// read appends a file of a known size to the piece.
func (p *piece) read(name string, r io.Reader, size int64) (err error) {
	if p.data, err = stream.AppendN(p.data, r, int(size)); err == nil {
		p.names, p.ends = append(p.names, name), append(p.ends, len(p.data))
	}
	return err
}

// collect decodes, on all workers, the files that next reads into pieces. A repeated name
// replaces the earlier text, as it does when an archive is unpacked.
func (c *collector) collect(next func(*piece) (more bool, err error)) (err error) {
	if c.encoding, err = stream.LookupEncoding(c.Encoding); err != nil {
		return err
	}
	cutters, more, done := parallel.Locals[vocab.Cutter](parallel.Workers(c.Workers)), true, int64(0)
	c.texts, c.flaws = map[string]vocab.Text{}, map[string]*diag.Ambiguity{}
	pipeline := parallel.Pipeline[piece]{
		Fill: func(p *piece) (bool, error) {
			*p = piece{names: p.names[:0], ends: p.ends[:0], data: p.data[:0], texts: p.texts[:0], flaws: p.flaws[:0]}
			for more && len(p.data) < stream.PieceBytes {
				more, p.err = next(p)
				more = more && p.err == nil
			}
			return len(p.names) > 0 || p.err != nil, nil
		},
		Work: func(p *piece, worker int) {
			start := 0
			for k, end := range p.ends {
				decoded, err := c.decode(p.data[start:end])
				flaw, flawed := errors.AsType[*diag.Ambiguity](err)
				if err != nil && !flawed {
					p.err = entryError(p.names[k], err)
					return
				}
				text := vocab.Text{String: decoded}
				if c.Cut {
					text = cutters[worker].Cut(decoded)
				}
				p.texts, p.flaws, start = append(p.texts, text), append(p.flaws, flaw), end
			}
		},
		Use: func(p *piece) error {
			for k, text := range p.texts {
				if c.texts[p.names[k]] = text; p.flaws[k] != nil {
					c.flaws[p.names[k]] = p.flaws[k]
				}
			}
			if done += int64(len(p.data)); c.Progress != nil {
				c.Progress(done)
			}
			return p.err
		},
	}
	return pipeline.Run(len(cutters))
}

var (
	errNotFile        = errors.New("not a regular file or a link to one")
	errNoClassFolders = errors.New("no class folders with texts; want a folder for each class, with a file for each text")
)

// Ignored reports whether a path is, or lies in, something that an operating
// system or a tool left behind.
func Ignored(name string) bool {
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
	c.bytes += size
	need := float64(c.bytes)
	if c.Cut {
		need *= 2 // a token and its blank have about the four bytes of its number
	}
	return memory.Check("holding the texts so far", need, c.MaxMemory)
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

// folder returns what precedes the last slash of name, or "".
func folder(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }
