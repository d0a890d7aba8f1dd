// Package atomicfile replaces files so that no reader sees half of one.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// Write creates or replaces the file at path with what write produces. After
// any failure the old file is whole and no temporary file is left.
//
// A replaced file keeps its permissions, and a symbolic link to one stays a
// link. Anything else at path, such as a folder or a device, is refused.
// A file that is [InUse] is waited for, for about a second.
func Write(path string, write func(io.Writer) error) error {
	if err := stage(path, write, move); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// Save is [Write] for results that would otherwise be lost: if the old file cannot
// be replaced, the new one takes a [SpareName]. It returns the path that it wrote.
func Save(path string, write func(io.Writer) error) (string, error) {
	saved := path
	err := stage(path, write, func(temp, target string) error {
		err := move(temp, target)
		if err != nil && exists(target) {
			saved = SpareName(target)
			return move(temp, saved)
		}
		return err
	})
	if err != nil {
		return path, fmt.Errorf("writing %s: %w", path, err)
	}
	return saved, nil
}

// Diverted tells people that [Save] wrote saved in place of path.
func Diverted(path, saved string) string {
	return fmt.Sprintf("%s could not be replaced, and may be open in another program; wrote %s instead", path, saved)
}

// SpareName returns the first unused name beside path: for rows.csv, one of
// rows-2.csv, rows-3.csv and so on. The extension stays, so the same program opens it.
func SpareName(path string) string {
	extension := filepath.Ext(path)
	for n := 2; ; n++ {
		if name := fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, extension), n, extension); !exists(name) {
			return name
		}
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// PrepareFolder makes dir and tries it, so that no work is wasted on a folder that takes no files.
func PrepareFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	f, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), retry(func() error { return os.Remove(f.Name()) }))
}

// Sweep removes, as far as it can, the temporary files that killed processes
// left while writing path. It makes a Write of path that is under way fail.
func Sweep(path string) {
	path = resolve(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), tempPrefix(path)) && strings.HasSuffix(e.Name(), ".tmp") {
			_ = os.Remove(filepath.Join(filepath.Dir(path), e.Name()))
		}
	}
}

// tempPrefix ties a temporary file to its target, whose own name may be too long to extend.
func tempPrefix(path string) string {
	h := fnv.New64a()
	h.Write([]byte(filepath.Base(path)))
	return fmt.Sprintf(".%016x-", h.Sum64())
}

func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// stage writes a temporary file beside path's target, and has commit rename it.
func stage(path string, write func(io.Writer) error, commit func(temp, target string) error) error {
	path = resolve(path)
	mode := os.FileMode(0o666) // narrowed by the umask, as for any new file
	old, err := os.Stat(path)
	replaces := err == nil
	if replaces {
		if !old.Mode().IsRegular() {
			return errors.New("not a regular file")
		}
		mode = old.Mode().Perm()
	}
	// A rename is atomic only within one file system, hence the same folder.
	temp := filepath.Join(filepath.Dir(path), tempPrefix(path)+rand.Text()+".tmp")
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer func() { // also after a panic in write; both fail harmlessly after success
		_ = f.Close()
		_ = os.Remove(temp)
	}()
	if replaces {
		_ = f.Chmod(mode) // restores what the umask took, where the file system has modes
	}
	buffer := bufio.NewWriter(f)
	if err := write(buffer); err != nil {
		return err
	}
	// Without the sync, a crash could leave the new name on an empty file.
	if err := errors.Join(buffer.Flush(), f.Sync(), f.Close()); err != nil {
		return err
	}
	return commit(temp, path)
}
