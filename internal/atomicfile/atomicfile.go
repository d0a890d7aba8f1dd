// Package atomicfile replaces files so that no reader sees half of one, and sets of
// files so that neither a full disk nor another process leaves a mixture.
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
	d, err := stage(path, ".part", write) // a name that no Folder sweeps, since Write takes no lock
	if err == nil {
		defer d.discard()
		err = move(d.temp, d.target)
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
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

// A draft is a complete temporary file, beside the target that it is to replace.
type draft struct{ temp, target string }

// discard is harmless once the draft has been renamed.
func (d draft) discard() { _ = os.Remove(d.temp) }

// stage writes the draft for path, whose name ends in suffix.
func stage(path, suffix string, write func(io.Writer) error) (draft, error) {
	path = resolve(path)
	mode := os.FileMode(0o666) // narrowed by the umask, as for any new file
	old, err := os.Stat(path)
	replaces := err == nil
	if replaces {
		if !old.Mode().IsRegular() {
			return draft{}, errors.New("not a regular file")
		}
		mode = old.Mode().Perm()
	}
	// A rename is atomic only within one file system, hence the same folder.
	d := draft{filepath.Join(filepath.Dir(path), tempPrefix(path)+rand.Text()+suffix), path}
	f, err := os.OpenFile(d.temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return draft{}, err
	}
	complete := false
	defer func() { // also after a panic in write
		if !complete {
			_ = f.Close()
			d.discard()
		}
	}()
	if replaces {
		_ = f.Chmod(mode) // restores what the umask took, where the file system has modes
	}
	buffer := bufio.NewWriter(f)
	if err := write(buffer); err != nil {
		return draft{}, err
	}
	// Without the sync, a crash could leave the new name on an empty file.
	if err := errors.Join(buffer.Flush(), f.Sync(), f.Close()); err != nil {
		return draft{}, err
	}
	complete = true
	return d, nil
}

// Unchanged reports whether path still leads to the file that was seen, as it was then.
// It is false if seen is nil.
func Unchanged(path string, seen os.FileInfo) bool {
	now, err := os.Stat(path)
	return err == nil && seen != nil && os.SameFile(seen, now) && now.Size() == seen.Size() && now.ModTime().Equal(seen.ModTime())
}
