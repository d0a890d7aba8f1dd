package pool

import (
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/internal/testkit"
)

type jobFunc func(task, worker int)

func (f jobFunc) Do(task, worker int) { f(task, worker) }

func TestEachTaskRunsOnce(t *testing.T) {
	for _, workers := range []int{0, 1, 2, 7} {
		p := New(workers)
		runs := make([]int, 20)
		job := jobFunc(func(task, _ int) { runs[task]++ })
		assert.Empty(t, testkit.Allocations(49, func() { p.Run(len(runs), job) }))
		p.Run(0, job)
		p.Close()
		p.Run(len(runs), job)
		p.Close()
		assert.Equal(t, slices.Repeat([]int{51}, 20), runs)
	}
}

func TestPanicOnAWorkerReachesTheCaller(t *testing.T) {
	p := New(2)
	defer p.Close()
	var both sync.WaitGroup
	both.Add(2)
	assert.PanicsWithValue(t, "boom", func() {
		p.Run(2, jobFunc(func(_, worker int) {
			both.Done()
			both.Wait()
			if worker == 1 {
				panic("boom")
			}
		}))
	})
	assert.NotPanics(t, func() { p.Run(2, jobFunc(func(int, int) {})) })
}
