package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPublishedArchivesUnpackAndMatchTheirChecksums(t *testing.T) {
	out := t.TempDir()
	read := func(path string) []byte {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		return data
	}
	archives := []archive{{version: "v1.2.3", system: "linux", arch: "arm64"}, {version: "v1.2.3", system: "windows", arch: "amd64"}}
	for i := range archives {
		require.NoError(t, archives[i].add("program", "main.go", 0o755))
	}
	require.NoError(t, publish(out, archives))

	const unix, windows = "lancbio_v1.2.3_linux_arm64", "lancbio_v1.2.3_windows_amd64"
	tarred, zipped := read(filepath.Join(out, unix+".tar.gz")), read(filepath.Join(out, windows+".zip"))
	sums := fmt.Sprintf("%x  %s.tar.gz\n%x  %s.zip\n", sha256.Sum256(tarred), unix, sha256.Sum256(zipped), windows)
	assert.Equal(t, sums, string(read(filepath.Join(out, "SHA256SUMS"))))

	unpacked, err := gzip.NewReader(bytes.NewReader(tarred))
	require.NoError(t, err)
	members := tar.NewReader(unpacked)
	header, err := members.Next()
	require.NoError(t, err)
	assert.Equal(t, unix+"/program", header.Name)
	assert.EqualValues(t, 0o755, header.Mode)
	data, err := io.ReadAll(members)
	require.NoError(t, err)
	assert.Equal(t, read("main.go"), data)

	z, err := zip.NewReader(bytes.NewReader(zipped), int64(len(zipped)))
	require.NoError(t, err)
	data, err = fs.ReadFile(z, windows+"/program")
	require.NoError(t, err)
	assert.Equal(t, read("main.go"), data)
}

func TestReleaseNeedsTheRootFolder(t *testing.T) {
	assert.ErrorContains(t, release(t.TempDir()), "root of a clone")
}
