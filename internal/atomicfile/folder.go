package atomicfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
)

// lockName is the file that exists while a process has its folder open.
const lockName = ".lancbio.lock"

// draftName matches the temporary files of a Folder, and nothing that a person would name.
var draftName = regexp.MustCompile(`^\.[0-9a-f]{16}-[A-Z2-7]+\.tmp$`)

// A Folder takes several files at once: none is replaced until all are on the disk.
// Only one process at a time has a folder open.
type Folder struct {
	dir    string
	unlock func()
	paths  []string
	drafts []draft
}

// Open waits for its turn in dir, and then removes the temporary files that killed processes
// have left there. The caller must close the Folder.
func Open(dir string) (*Folder, error) {
	unlock, err := lock(filepath.Join(dir, lockName))
	if err != nil {
		return nil, fmt.Errorf("writing in %s: %w", dir, err)
	}
	entries, _ := os.ReadDir(dir) // a folder may take files without listing them
	for _, e := range entries {
		if draftName.MatchString(e.Name()) {
			_ = os.Remove(filepath.Join(dir, e.Name()))
		}
	}
	return &Folder{dir: dir, unlock: unlock}, nil
}

// PrepareFolder makes dir and tries it, so that no work is wasted on a folder that takes no files.
func PrepareFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	f, err := Open(dir)
	if err == nil {
		f.Close()
	}
	return err
}

// Add writes a file that Commit will put in place, under the rules of [Write].
func (f *Folder) Add(name string, write func(io.Writer) error) error {
	path := filepath.Join(f.dir, name)
	d, err := stage(path, ".tmp", write)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	f.paths, f.drafts = append(f.paths, path), append(f.drafts, d)
	return nil
}

// Commit puts the files in place, and tells saved where each went. Results must not be lost, so a
// file takes a [SpareName] if the old one cannot be replaced, or if keep, unless nil, is true of its path.
func (f *Folder) Commit(keep func(path string) bool, saved func(path, as string)) error {
	for i, d := range f.drafts {
		path := f.paths[i]
		as, divert := path, keep != nil && keep(path)
		var err error
		if !divert {
			err = move(d.temp, d.target)
			divert = err != nil && exists(d.target)
		}
		if divert {
			as = SpareName(d.target)
			err = move(d.temp, as)
		}
		if err != nil {
			return fmt.Errorf("writing %s: %w", path, err)
		}
		saved(path, as)
	}
	return nil
}

// Close drops what has not been committed, and gives the next process its turn.
func (f *Folder) Close() {
	for _, d := range f.drafts {
		d.discard()
	}
	f.unlock()
}

// Save commits a single file to its [Folder], and returns the path that it wrote.
func Save(path string, write func(io.Writer) error, keep func(path string) bool) (saved string, err error) {
	f, err := Open(filepath.Dir(path))
	if err != nil {
		return path, err
	}
	defer f.Close()
	if saved, err = path, f.Add(filepath.Base(path), write); err == nil {
		err = f.Commit(keep, func(planned, as string) {
			if as != planned {
				saved = as
			}
		})
	}
	return saved, err
}

// Remove deletes a file, and waits for one that is [InUse] as [Write] does.
func Remove(path string) error { return retry(func() error { return os.Remove(path) }) }

// Diverted tells people that saved was written because path could not be replaced.
func Diverted(path, saved string) string {
	return fmt.Sprintf("%s could not be replaced, and may be open in another program; wrote %s instead", path, saved)
}
