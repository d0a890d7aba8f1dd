package bilevel

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestWhatTheProcessHasNoRoomForIsRefused(t *testing.T) {
	testkit.LimitAddressSpace(t, 1<<30)
	value := func(_, _, _ []float64) float64 { return 0 }
	for _, p := range []sized{{nx: 1 << 29, ny: 1}, {nx: 1, ny: 1 << 29}, {nx: math.MaxInt/2 + 1, ny: 1}, {nx: math.MaxInt, ny: math.MaxInt}} {
		var errs [6]error
		assert.Less(t, allocated(func() {
			_, errs[0] = NewSolver(p, nil, nil, Options{MaxMemory: math.MaxInt64})
			_, errs[1] = NewWorkspace(p)
			errs[2] = SolveLower(t.Context(), p, nil, nil, 0)
			_, errs[3] = NewSolver(FromGradients(p), nil, nil, Options{})
			_, errs[4] = Check(FromGradients(p), nil, nil, CheckOptions{})
			_, errs[5] = FromFuncs(Funcs{
				NX: p.nx, NY: p.ny, Upper: func(_, _, _, _ []float64) float64 { return 0 }, Lower: value, LowerGradX: func(_, _, _ []float64) {},
			})
		}), int64(1<<20))
		for i, err := range errs {
			assert.ErrorIs(t, err, ErrTooLarge, "call %d on %d and %d", i, p.nx, p.ny)
		}
	}
	_, err := NewSolver(sized{nx: 1 << 24, ny: 1}, nil, nil, Options{}) // within the default MaxMemory
	assert.ErrorIs(t, err, ErrTooLarge)
}
