package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func text(s string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return errors.Join(err, result)
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.txt")
	require.NoError(t, Write(path, text("first", nil)))
	require.NoError(t, Write(path, text("second", nil)))

	err := Write(path, text(strings.Repeat("x", 1<<16), io.ErrShortWrite))
	assert.ErrorIs(t, err, io.ErrShortWrite)
	assert.ErrorContains(t, err, path)
	assert.Panics(t, func() { _ = Write(path, func(io.Writer) error { panic("bug") }) })
	assert.ErrorContains(t, Write(dir, text("", nil)), "not a regular file")
	assert.ErrorIs(t, Write(filepath.Join(dir, "missing", "a"), text("", nil)), os.ErrNotExist)

	got, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "second", string(got))
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}

func TestModeAndLinkSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix permissions and links")
	}
	dir := t.TempDir()
	path, link := filepath.Join(dir, "a"), filepath.Join(dir, "link")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	require.NoError(t, os.Symlink(path, link))
	require.NoError(t, Write(link, text("new", nil)))
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
	assert.EqualValues(t, 3, info.Size())
}
