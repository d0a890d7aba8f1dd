package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"
)

// An archive is the release for one platform. It unpacks into one folder.
type archive struct {
	version, system, arch string
	time                  time.Time // of the commit, and so of every member
	members               []member
}

type member struct {
	name string
	mode fs.FileMode
	data []byte
}

// add reads the file at path into the archive, under the given name.
func (a *archive) add(name, path string, mode fs.FileMode) error {
	data, err := os.ReadFile(path)
	a.members = append(a.members, member{a.folder() + "/" + name, mode, data})
	return err
}

func (a *archive) folder() string { return "lancbio_" + a.version + "_" + a.system + "_" + a.arch }

func (a *archive) fileName() string {
	if a.system == "windows" {
		return a.folder() + ".zip"
	}
	return a.folder() + ".tar.gz"
}

func (a *archive) write(w io.Writer) error {
	if a.system == "windows" {
		return a.writeZip(w)
	}
	return a.writeTar(w)
}

func (a *archive) writeTar(w io.Writer) error {
	packed := gzip.NewWriter(w)
	t := tar.NewWriter(packed)
	for _, m := range a.members {
		if err := t.WriteHeader(&tar.Header{Name: m.name, Mode: int64(m.mode), Size: int64(len(m.data)), ModTime: a.time}); err != nil {
			return err
		}
		if _, err := t.Write(m.data); err != nil {
			return err
		}
	}
	return errors.Join(t.Close(), packed.Close())
}

func (a *archive) writeZip(w io.Writer) error {
	z := zip.NewWriter(w)
	for _, m := range a.members {
		header := &zip.FileHeader{Name: m.name, Method: zip.Deflate, Modified: a.time}
		header.SetMode(m.mode)
		f, err := z.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := f.Write(m.data); err != nil {
			return err
		}
	}
	return z.Close()
}
