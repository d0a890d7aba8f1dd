// Package filetest makes the files that the tests of the readers need.
package filetest

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Put writes a file below dir and returns its path.
func Put(t *testing.T, dir, name string, data []byte) string {
	t.Helper()
	file := filepath.Join(dir, name)
	check(t, os.MkdirAll(filepath.Dir(file), 0o755))
	check(t, os.WriteFile(file, data, 0o644))
	return file
}

// Gzip compresses data.
func Gzip(t *testing.T, data []byte) []byte {
	t.Helper()
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write(data)
	check(t, err)
	check(t, w.Close())
	return b.Bytes()
}

// GzipZeros returns gzip members that unpack to the given number of MiB.
func GzipZeros(t *testing.T, mib int) []byte {
	t.Helper()
	return bytes.Repeat(Gzip(t, make([]byte, 1<<20)), mib)
}

// BadChecksum returns a copy of gzip data whose checksum is wrong.
func BadChecksum(gz []byte) []byte {
	gz = bytes.Clone(gz)
	gz[len(gz)-8] ^= 1
	return gz
}

// AllocatedBytes returns how much f allocates.
func AllocatedBytes(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// NPY returns an .npy file whose header has the given fields.
func NPY[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](t *testing.T, dtype, fortran, shape string, values ...T) []byte {
	t.Helper()
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", dtype, fortran, shape)
	var order binary.ByteOrder = binary.LittleEndian
	if dtype[0] == '>' {
		order = binary.BigEndian
	}
	data, err := binary.Append(append([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, byte(len(header)), 0}, header...), order, values)
	check(t, err)
	return data
}

// IDX returns an IDX file with the given code of element type.
func IDX[T uint8 | int8 | int16 | int32 | float32 | float64](t *testing.T, kind byte, values []T, dims ...uint32) []byte {
	t.Helper()
	b := bytes.NewBuffer([]byte{0, 0, kind, byte(len(dims))})
	check(t, binary.Write(b, binary.BigEndian, dims))
	check(t, binary.Write(b, binary.BigEndian, values))
	return b.Bytes()
}

// A Member is a file of an archive.
type Member struct {
	Name string
	Data []byte
}

// Zip returns a zip archive whose members are packed by the given method.
func Zip(t *testing.T, method uint16, members ...Member) []byte {
	t.Helper()
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, m := range members {
		w, err := z.CreateHeader(&zip.FileHeader{Name: m.Name, Method: method})
		check(t, err)
		_, err = w.Write(m.Data)
		check(t, err)
	}
	check(t, z.Close())
	return b.Bytes()
}
