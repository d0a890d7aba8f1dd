package bilevel

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestInvalidOptions(t *testing.T) {
	for want, spoil := range map[string]func(*Options){
		"Outer.Step = 0, but it must be positive": func(o *Options) { o.Outer.Step = 0 },
		"Inner.Step = NaN":                        func(o *Options) { o.Inner.Step = math.NaN() },
		"Outer.Decay = -1":                        func(o *Options) { o.Outer.Decay = -1 },
		"Inner.Min = +Inf":                        func(o *Options) { o.Inner.Min = math.Inf(1) },
		"Method = -1":                             func(o *Options) { o.Method = -1 },
		"InnerIters = -2":                         func(o *Options) { o.InnerIters = -2 },
		"Subspace.Dim = -1":                       func(o *Options) { o.Subspace.Dim = -1 },
		"Subspace.Start = 5":                      func(o *Options) { o.Subspace.Start = 5 },
		"Subspace.GrowEvery = 0":                  func(o *Options) { o.Subspace.Start = 1 },
		"Subspace.GrowEvery = -1":                 func(o *Options) { o.Subspace.GrowEvery = -1 },
		"Subspace.Hold = 4":                       func(o *Options) { o.Subspace.Hold = 4 },
		"Subspace.Hold = -1":                      func(o *Options) { o.Subspace.Hold = -1 },
		"Linear.Step = -1":                        func(o *Options) { o.Linear.Step = -1 },
		"Linear.Iters = -1":                       func(o *Options) { o.Linear.Iters = -1 },
		"Batch = -1":                              func(o *Options) { o.Batch = -1 },
		"Stop.Iters = -1":                         func(o *Options) { o.Stop.Iters = -1 },
		"Stop.Time = -1ns":                        func(o *Options) { o.Stop.Time = -1 },
		"Stop.Target = NaN":                       func(o *Options) { o.Stop.Target = new(math.NaN()) },
		"len(V0) = 1":                             func(o *Options) { o.V0 = []float64{1} },
		"V0[1] = NaN":                             func(o *Options) { o.V0 = []float64{1, math.NaN()} },
	} {
		o := testOptions(1)
		spoil(&o)
		_, err := NewSolver(newQuadratic(1, 2), nil, nil, o)
		require.ErrorIs(t, err, ErrOption, want)
		assert.ErrorContains(t, err, want)
	}
}

func TestInvalidStart(t *testing.T) {
	_, err := NewSolver(newQuadratic(1, 0), nil, nil, testOptions(1))
	assert.ErrorContains(t, err, "Problem.Dims() = (1, 0)")
	_, err = NewSolver(newQuadratic(1, 2), []float64{math.Inf(1)}, nil, testOptions(1))
	assert.ErrorContains(t, err, "x0[0] = +Inf")
	assert.PanicsWithValue(t, "bilevel: len(y0) is 1, but the problem needs 2", func() {
		_, _ = NewSolver(newQuadratic(1, 2), nil, []float64{1}, testOptions(1))
	})
}

func TestMethodNames(t *testing.T) {
	for _, m := range Methods() {
		parsed, err := ParseMethod(m.String())
		require.NoError(t, err)
		assert.Equal(t, m, parsed)
	}
	_, err := ParseMethod("newton")
	assert.ErrorContains(t, err, `"newton", but it must be one of: lancbio`)
	assert.Equal(t, "Method(-1)", Method(-1).String())
}
