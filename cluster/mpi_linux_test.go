//go:build mpi && cgo

package cluster

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestOneThreadMakesEveryCallOnMPIsMemory(t *testing.T) {
	if launched() > 0 {
		callFromManyThreads(t)
		return
	}
	spy := filepath.Join(t.TempDir(), "mainthread.so")
	out, err := exec.Command("mpicc", "-shared", "-fPIC", "-o", spy, "testdata/mainthread.c").CombinedOutput()
	require.NoError(t, err, "%s", out)
	out = asTwoRanks(t, "--bind-to", "none", "-x", "LD_PRELOAD="+spy)
	for _, call := range []string{"MPI_Alloc_mem", "MPI_Allreduce", "MPI_Test", "MPI_Finalize"} {
		assert.Contains(t, string(out), call+" on the main thread")
	}
	assert.NotContains(t, string(out), "another thread")
	assert.Contains(t, string(out), "numbers in MPI's memory")
	assert.NotContains(t, string(out), "other memory")
}

func TestBoundRanksKeepTheirCores(t *testing.T) {
	if launched() > 0 {
		runtime.GOMAXPROCS(8)
		w, err := Join()
		require.NoError(t, err)
		fmt.Printf("rank %d has %d\n", w.Rank(), w.Cores())
		w.Leave(nil, func(err error) { t.Error(err) })
		return
	}
	assert.Contains(t, string(asTwoRanks(t, "--bind-to", "none")), "rank 1 has 4")
	if runtime.NumCPU() > 1 {
		assert.Contains(t, string(asTwoRanks(t, "--use-hwthread-cpus", "--bind-to", "hwthread")), "rank 1 has 8")
	}
}

// asTwoRanks starts the test itself under Open MPI, on this machine alone, and returns its output.
func asTwoRanks(t *testing.T, flags ...string) []byte {
	self, err := os.Executable()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	args := strings.Fields(`--allow-run-as-root --oversubscribe --mca mpi_yield_when_idle 1
		--mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo -n 2`)
	cmd := exec.CommandContext(ctx, "mpirun", slices.Concat(args, flags, []string{self, "-test.run", t.Name()})...)
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 5*time.Second
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return out
}

func callFromManyThreads(t *testing.T) {
	onNewThread := func(call func()) {
		done := make(chan struct{})
		go func() {
			runtime.LockOSThread() // and keeps it from every later call
			call()
			close(done)
			<-t.Context().Done()
		}()
		<-done
	}
	var w *World
	var err error
	onNewThread(func() { w, err = Join() })
	require.NoError(t, err)
	v := []float64{float64(w.Rank() + 1)}
	onNewThread(func() { assert.NoError(t, w.net.reduce(v)) })
	assert.Equal(t, []float64{3}, v)
	longer := []float64{1, 2, 3}
	assert.NoError(t, w.Sum(longer))
	assert.Equal(t, []float64{2, 4, 6}, longer)
	assert.Empty(t, testkit.Allocations(20, func() { err = w.net.reduce(v) }))
	assert.NoError(t, err)
	onNewThread(func() { assert.NoError(t, w.Same("value", "x")) })
	onNewThread(func() { w.Leave(nil, func(err error) { t.Error(err) }) })
	assert.ErrorContains(t, w.net.reduce(v), "has left")
}
