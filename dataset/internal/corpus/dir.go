package corpus

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
)

// A file is a text that is yet to be read.
type file struct {
	name string
	size int64
}

// ReadDir reads the corpora below a directory.
func ReadDir(ctx context.Context, root string, s Settings) ([]Corpus, error) {
	c := collector{Settings: s}
	files, err := c.listDir(ctx, nil, root, "", false)
	if err == nil && len(files) == 0 && s.RootFiles {
		files, err = c.listDir(ctx, nil, root, "", true)
	}
	if err != nil {
		return nil, err
	}
	err = c.collect(func(p *piece) (bool, error) {
		if len(files) == 0 || ctx.Err() != nil {
			return false, ctx.Err()
		}
		next := files[0]
		files = files[1:]
		f, err := os.Open(filepath.Join(root, next.name))
		if err == nil {
			err = errors.Join(p.read(next.name, f, next.size), f.Close())
		}
		return true, entryError(next.name, err)
	})
	if err != nil {
		return nil, err
	}
	return c.corpora()
}

// listDir appends the texts of the folder dir below root. It enters no linked folder, and
// so cannot loop.
func (c *collector) listDir(ctx context.Context, files []file, root, dir string, rootFiles bool) ([]file, error) {
	entries, err := os.ReadDir(filepath.Join(root, dir))
	if err != nil {
		return nil, entryError(cmp.Or(dir, "."), err)
	}
	for _, e := range entries {
		if err := cmp.Or(ctx.Err(), c.countEntry()); err != nil {
			return nil, err
		}
		name := path.Join(dir, e.Name())
		switch {
		case Ignored(e.Name()):
		case e.IsDir():
			files, err = c.listDir(ctx, files, root, name, rootFiles)
		default:
			files, err = c.listFile(files, root, name, rootFiles)
			err = entryError(name, err)
		}
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (c *collector) listFile(files []file, root, name string, rootFiles bool) ([]file, error) {
	// Look before opening, since opening a named pipe blocks.
	info, err := os.Stat(filepath.Join(root, name))
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("a link to a folder, which is not followed; link or copy its files instead")
	case !inClass(name) && !rootFiles:
		return files, nil
	case !info.Mode().IsRegular():
		return nil, errNotFile
	}
	return append(files, file{name, info.Size()}), c.reserve(info.Size())
}
