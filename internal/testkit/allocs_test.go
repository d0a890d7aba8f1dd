package testkit

import (
	"regexp/syntax"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var kept []byte

func TestAllocationsFindsOneInManyRuns(t *testing.T) {
	for _, size := range []int{1, 100, 1 << 20} {
		for _, at := range []int{0, 1, 50} { // run 0 is the warm-up
			run := 0
			stacks := Allocations(50, func() {
				if run == 0 || run == at {
					kept = make([]byte, size)
				}
				run++
			})
			require.Len(t, stacks, min(at, 1), "%d bytes in run %d", size, at)
			for _, stack := range stacks {
				assert.Regexp(t, `(?s)^1 at.*`+t.Name(), stack)
			}
		}
	}
}

func TestAllocationsFindsThoseOfOtherGoroutines(t *testing.T) {
	ask, done := make(chan struct{}), make(chan struct{})
	defer close(ask)
	go func() {
		for range ask {
			kept = make([]byte, 100)
			done <- struct{}{}
		}
	}()
	stacks := Allocations(3, func() { ask <- struct{}{}; <-done })
	require.Len(t, stacks, 1)
	assert.Regexp(t, `^3 at`, stacks[0])
}

func TestAllocationsLeavesOutParking(t *testing.T) {
	const goroutines = 1000 // more than the runtime keeps spare records for
	var counted atomic.Bool
	var parked atomic.Int32
	release := make(chan struct{})
	defer close(release)
	for range goroutines {
		go func() {
			for !counted.Load() {
				runtime.Gosched()
			}
			parked.Add(1)
			<-release
		}()
	}
	warm := false
	assert.Empty(t, Allocations(1, func() {
		counted.Store(warm)
		for warm && parked.Load() < goroutines {
			runtime.Gosched()
		}
		warm = true
	}))
}

func TestAllocationsFindsThoseDeepInOtherModules(t *testing.T) {
	depth := func(n int) string { return strings.Repeat("(", n) + "a" + strings.Repeat(")", n) }
	shallow, err := syntax.Parse(depth(1), syntax.Perl)
	require.NoError(t, err)
	deep, err := syntax.Parse(depth(100), syntax.Perl)
	require.NoError(t, err)
	outside := func(stack string) bool { return !strings.Contains(stack, module) }
	assert.False(t, slices.ContainsFunc(Allocations(1, func() { kept = []byte(shallow.String()) }), outside))
	assert.True(t, slices.ContainsFunc(Allocations(1, func() { kept = []byte(deep.String()) }), outside))
}
