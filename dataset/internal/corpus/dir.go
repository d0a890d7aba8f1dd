package corpus

import (
	"cmp"
	"errors"
	"os"
	"path"
	"path/filepath"
)

// ReadDir reads the corpora below a directory. If it has no texts in class
// folders and unlabelled is set, the files at its root make one corpus.
func ReadDir(root string, unlabelled bool) ([]Corpus, error) {
	c := collector{texts: map[string]string{}}
	err := c.readDir(root, "")
	if err == nil && len(c.texts) == 0 && unlabelled {
		c.rootFiles = true
		err = c.readDir(root, "")
	}
	if err != nil {
		return nil, err
	}
	return c.corpora()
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
	case !inClass(name) && !c.rootFiles:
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
