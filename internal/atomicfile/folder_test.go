package atomicfile

import (
	"io"
	"os"
	"runtime"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOpenRemovesOnlyLeftovers(t *testing.T) {
	t.Chdir(t.TempDir())
	_, err := stage("a", ".tmp", text("of a killed process", nil))
	require.NoError(t, err)
	live, err := stage("a", ".part", text("", nil))
	require.NoError(t, err)
	for _, name := range []string{"a.tmp", ".a-B.tmp", lockName} {
		require.NoError(t, os.WriteFile(name, nil, 0o644))
	}
	require.NoError(t, PrepareFolder("."))
	assert.Equal(t, map[string]string{"a.tmp": "", ".a-B.tmp": "", live.temp: ""}, contents(t))
}

func TestAFailedFileReplacesNoOther(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, Write("a", text("old", nil)))
	f, err := Open(".")
	require.NoError(t, err)
	require.NoError(t, f.Add("a", text("new", nil)))
	assert.ErrorIs(t, f.Add("b", text("new", io.ErrShortWrite)), io.ErrShortWrite)
	f.Close()
	assert.Equal(t, map[string]string{"a": "old"}, contents(t))
}

func TestWritersTakeTurns(t *testing.T) {
	t.Chdir(t.TempDir())
	var writers sync.WaitGroup
	for i := range 8 {
		writers.Go(func() {
			f, err := Open(".")
			if !assert.NoError(t, err) {
				return
			}
			defer f.Close()
			own := strconv.Itoa(i)
			assert.NoError(t, f.Add("a", text(own, nil)))
			assert.NoError(t, f.Add("b", text(own, nil)))
			assert.NoError(t, f.Commit(nil, func(_, _ string) { runtime.Gosched() }))
			for _, name := range []string{"a", "b"} {
				got, _ := os.ReadFile(name)
				assert.Equal(t, own, string(got))
			}
		})
	}
	writers.Wait()
	assert.Len(t, contents(t), 2)
}
