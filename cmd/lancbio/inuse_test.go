package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/atomicfile"
)

// holdOpen makes files irreplaceable, as a program that has them open does on Windows.
func holdOpen(t *testing.T, paths ...string) {
	atomicfile.Rename = func(from, to string) error {
		if slices.Contains(paths, to) {
			return os.ErrPermission
		}
		return os.Rename(from, to)
	}
	t.Cleanup(func() { atomicfile.Rename = os.Rename })
}

func TestNoOutputIsLostToAnOpenFile(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "noisy.csv", 60, 5)
	writeBlobs(t, "checked.csv", 25, 1000)
	for _, line := range []string{
		"demo",
		"clean noisy.csv --trusted checked.csv",
		"tune noisy.csv",
		"run synthetic --dim 4 --iters 5 --method lancbio,soba --checkpoint-every 1ns",
	} {
		out := strings.Fields(line)[0]
		line += " --out " + out
		succeed(t, line)
		files, err := filepath.Glob(filepath.Join(out, "*"))
		require.NoError(t, err)
		require.NotEmpty(t, files)

		holdOpen(t, files...)
		if out == "run" {
			line += " --resume"
		}
		got := succeed(t, line)
		for _, path := range files {
			spare := strings.TrimSuffix(path, filepath.Ext(path)) + "-2" + filepath.Ext(path)
			assert.NotEmpty(t, readText(t, spare))
			assert.Equal(t, 1, strings.Count(got.stderr, atomicfile.Diverted(path, spare)), got.stderr)
		}
		after, err := os.ReadDir(out)
		require.NoError(t, err)
		assert.Len(t, after, 2*len(files), line)
	}
}

func TestADivertedCheckpointResumes(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "run nonconvex --dim 4 --method ttsa --json --checkpoint saved --iters "
	succeed(t, line+"1")
	holdOpen(t, "saved")
	got := invoke(&countdown{t.Context(), 70}, line+"1000 --resume")
	assert.Contains(t, got.stderr, "To continue, repeat the command with --checkpoint saved-2 --resume")
	stopped := got.result(t, 1).Iterations
	require.Greater(t, stopped, 1)
	assert.Equal(t, stopped, succeed(t, line+"1 --checkpoint saved-2 --resume").result(t, 0).Iterations)
}
