package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// A limit on the size of a file stands in for a disk that fills at the report, which is the largest.
func TestAFullDiskLeavesTheEarlierResultsWhole(t *testing.T) {
	// The limit would also hit the log that go test keeps of this process's files.
	if os.Getenv("LANCBIO_TEST_CHILD") == "" {
		t.Setenv("LANCBIO_TEST_CHILD", "1")
		out, err := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name()).CombinedOutput()
		require.NoError(t, err, "%s", out)
		return
	}
	inFolderWithData(t)
	succeed(t, "clean a.csv --out out")
	before := filesIn(t, "out")
	var limit unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &limit))
	for _, line := range []string{"clean b.csv", "tune b.csv", "demo"} {
		require.NoError(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(len(before[rowsFile]) * 3 / 2), Max: limit.Max}))
		got := invoke(t.Context(), line+" --out out")
		require.NoError(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &limit))
		assert.Equal(t, 1, got.code, line)
		assert.Contains(t, got.stderr, "no file in out was replaced")
		assert.Equal(t, before, filesIn(t, "out"), line)
	}
}
