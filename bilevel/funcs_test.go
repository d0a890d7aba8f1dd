package bilevel_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
)

// penalisedFuncs has f = (y − 1/4)² and g = (y − 1)² + eˣy², so its minimum is at eˣ = 3.
func penalisedFuncs() bilevel.Funcs {
	return bilevel.Funcs{
		NX: 1, NY: 1,
		Upper: func(_, gradY, _, y []float64) float64 {
			gradY[0] += 2 * (y[0] - 0.25)
			return (y[0] - 0.25) * (y[0] - 0.25)
		},
		Lower: func(gradY, x, y []float64) float64 {
			gradY[0] += 2*(y[0]-1) + 2*math.Exp(x[0])*y[0]
			return (y[0]-1)*(y[0]-1) + math.Exp(x[0])*y[0]*y[0]
		},
		LowerGradX: func(gradX, x, y []float64) { gradX[0] += math.Exp(x[0]) * y[0] * y[0] },
		MulVec:     func(dst, v, x, _ []float64) { dst[0] += 2 * (1 + math.Exp(x[0])) * v[0] },
		Cross:      func(dst, v, x, y []float64) { dst[0] += 2 * math.Exp(x[0]) * y[0] * v[0] },
	}
}

func TestFromFuncs(t *testing.T) {
	for name, leaveOut := range map[string]func(*bilevel.Funcs){
		"nothing":    func(*bilevel.Funcs) {},
		"LowerGradX": func(f *bilevel.Funcs) { f.LowerGradX = nil },
		"products":   func(f *bilevel.Funcs) { f.MulVec, f.Cross = nil, nil },
	} {
		f := penalisedFuncs()
		leaveOut(&f)
		p, err := bilevel.FromFuncs(f)
		require.NoError(t, err, name)
		_, able := p.(bilevel.LowerGradXer)
		assert.Equal(t, f.LowerGradX != nil, able, name)
		_, err = bilevel.Check(p, []float64{0.3}, []float64{0.7}, bilevel.CheckOptions{})
		require.NoError(t, err, name)
		s, err := bilevel.NewSolver(p, nil, nil, bilevel.Options{})
		require.NoError(t, err, name)
		assert.Empty(t, testkit.Allocations(2, func() { err = s.Step() }), name)
		require.NoError(t, err, name)
		r, err := s.Run(t.Context())
		require.NoError(t, err, name)
		assert.InDelta(t, math.Log(3), r.X[0], 1e-4, name)
	}
}

func TestFromFuncsNamesWhatIsMissing(t *testing.T) {
	for field, spoil := range map[string]func(*bilevel.Funcs){
		"NX":         func(f *bilevel.Funcs) { f.NX = 0 },
		"NY":         func(f *bilevel.Funcs) { f.NY = -1 },
		"Upper":      func(f *bilevel.Funcs) { f.Upper = nil },
		"Lower":      func(f *bilevel.Funcs) { f.Lower = nil },
		"MulVec":     func(f *bilevel.Funcs) { f.MulVec = nil },
		"Cross":      func(f *bilevel.Funcs) { f.Cross = nil },
		"LowerGradX": func(f *bilevel.Funcs) { f.LowerGradX, f.MulVec, f.Cross = nil, nil, nil },
	} {
		f := penalisedFuncs()
		spoil(&f)
		_, err := bilevel.FromFuncs(f)
		require.ErrorIs(t, err, bilevel.ErrOption)
		assert.ErrorContains(t, err, "Funcs."+field+" =")
	}
}
