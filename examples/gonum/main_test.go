package main

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func Example() {
	main()
	// Output:
	// class a leans most on column 0
	// class b leans most on column 1
	// class c leans most on column 2
}

func TestTaskDoesNotCopyTheMatrix(t *testing.T) {
	const rows, cols = 2000, 512
	m, labels := sample(rows, cols)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	task, err := newTask(m, labels)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(8*rows*cols/10))
	assert.NoError(t, task.Close())
}
