package lancbio

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/tasks"
)

// solveLargeTask takes a step where the data and each vector have over 4 MiB.
func solveLargeTask(t *testing.T) {
	const rows, cols = 4, 300_000
	set := dataset.Set{
		X:       dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: testkit.Normal(testkit.Rand(1), rows*cols)},
		Labels:  []int{0, 1, 0, 1},
		Classes: []string{"a", "b"},
	}
	task, err := tasks.NewHyperClean(set, set, 0.01, tasks.Config{Float32: true})
	require.NoError(t, err)
	solver, err := bilevel.NewSolver(task, nil, nil, bilevel.Options{})
	require.NoError(t, err)
	require.NoError(t, solver.Step())
	require.NoError(t, task.Close())
}

func TestLibraryLeavesNoAdviceOnTheHeap(t *testing.T) {
	before := testkit.HugeMappings(t)
	solveLargeTask(t)
	runtime.GC()
	assert.Equal(t, before, testkit.HugeMappings(t))
}
