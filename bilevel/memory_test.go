package bilevel

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

// sized is a problem that has nothing but sizes, and what NewSolver asks for.
type sized struct {
	*quadratic
	nx, ny int
}

func (s sized) Dims() (nx, ny int) { return s.nx, s.ny }

func (s sized) Linearize(_, _ []float64) Curvature { return nil }
func (s sized) Precondition(_, _ []float64)        {}

func allocated(do func()) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func TestMemoryIsWhatNewSolverAllocates(t *testing.T) {
	// With their padding these lengths fill whole pages, so the allocator rounds nothing up.
	p := sized{nx: 5<<10 - 8, ny: 8<<10 - 8}
	options := []Options{{}, {Adaptive: true}, {Bounds: Bounds{Max: filled(p.nx, 1)}}}
	for _, m := range Methods() {
		options = append(options, methodOptions(m, 1))
	}
	for _, o := range options {
		o.MaxMemory = Memory(p.nx, p.ny, o)
		got := allocated(func() { start(t, p, o) })
		assert.InDelta(t, o.MaxMemory+16<<10, got, 16<<10, o.Method)
		o.MaxMemory--
		_, err := NewSolver(p, nil, nil, o)
		assert.ErrorIs(t, err, ErrTooLarge)
	}
}

func TestHugeProblemIsRefusedBeforeAllocating(t *testing.T) {
	o := testOptions(1)
	o.Subspace.Dim = math.MaxInt
	for _, o := range []Options{{}, {MaxMemory: math.MaxInt64}, o} {
		var err error
		assert.Less(t, allocated(func() { _, err = NewSolver(sized{nx: math.MaxInt, ny: math.MaxInt}, nil, nil, o) }), int64(1<<16))
		assert.ErrorIs(t, err, ErrTooLarge)
	}
	assert.EqualValues(t, int64(math.MaxInt64), Memory(math.MaxInt, math.MaxInt, o))
	_, err := NewSolver(newQuadratic(1, 1), nil, nil, Options{MaxMemory: -1})
	assert.ErrorIs(t, err, ErrOption)
}
