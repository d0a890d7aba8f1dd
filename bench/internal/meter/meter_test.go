//go:build unix

package meter

import (
	"bytes"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMain(m *testing.M) {
	Launch()
	os.Exit(m.Run())
}

func TestPeakIsNotTheParents(t *testing.T) {
	ballast := bytes.Repeat([]byte{1}, 128<<20)
	out, usage, err := Run(t.Context(), []string{"WORD=hello"}, "/bin/sh", "-c", "echo $WORD")
	runtime.KeepAlive(ballast)
	require.NoError(t, err)
	assert.Equal(t, "hello\n", string(out))
	assert.Positive(t, usage.Wall)
	assert.Greater(t, usage.Peak, int64(100<<10))
	assert.Less(t, usage.Peak, int64(len(ballast)))
}

func TestFailureShowsItsCause(t *testing.T) {
	_, _, err := Run(t.Context(), nil, "/bin/sh", "-c", "echo no such column >&2; exit 3")
	assert.ErrorContains(t, err, "no such column\nexit status 3")
}
