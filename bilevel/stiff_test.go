package bilevel

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// This file holds lower problems whose curvature x can take to the limits of float64.

// Both entries start on a wall of stiffness eˣ. The first belongs there and the second does not,
// but the Newton step that would free it is shorter than its last digit.
func TestYLeavesAStiffWall(t *testing.T) {
	pull := []float64{2, 0.25}
	p, err := FromFuncs(Funcs{
		NX: 1, NY: 2,
		Upper: func(_, gradY, _, y []float64) float64 {
			gradY[0], gradY[1] = 1, 1
			return y[0] + y[1]
		},
		Lower: func(gradY, x, y []float64) (g float64) {
			for i, e := range y {
				k, depth := math.Exp(x[0]), max(e-1, 0)
				gradY[i] = e - pull[i] + k*depth
				g += (e-pull[i])*(e-pull[i])/2 + k*depth*depth/2
			}
			return g
		},
		MulVec: func(dst, v, x, y []float64) {
			for i, e := range y {
				if dst[i] = v[i]; e >= 1 {
					dst[i] += math.Exp(x[0]) * v[i]
				}
			}
		},
		Cross: func(dst, v, x, y []float64) {
			for i, e := range y {
				dst[0] += math.Exp(x[0]) * max(e-1, 0) * v[i]
			}
		},
	})
	require.NoError(t, err)
	for _, x := range []float64{30, 37, 40, 60} {
		y := []float64{1, 1}
		require.NoError(t, SolveLower(t.Context(), p, []float64{x}, y, 0), x)
		assert.InDeltaSlice(t, []float64{1, 0.25}, y, 1e-12, x)
	}
}

// g = y − eˣ ln(y − 1) has its minimum at 1 + eˣ, nearer to the edge of its domain than any usual difference.
func TestDifferencesStayInsideABarrier(t *testing.T) {
	p, err := FromFuncs(Funcs{
		NX: 1, NY: 1,
		Upper: func(_, gradY, _, y []float64) float64 {
			gradY[0] = 1
			return y[0] - 1
		},
		Lower: func(gradY, x, y []float64) float64 {
			gradY[0] = 1 - math.Exp(x[0])/(y[0]-1)
			return y[0] - math.Exp(x[0])*math.Log(y[0]-1)
		},
		LowerGradX: func(gradX, x, y []float64) { gradX[0] = -math.Exp(x[0]) * math.Log(y[0]-1) },
	})
	require.NoError(t, err)
	for _, x := range []float64{0, -10, -33, -34} {
		s, err := NewSolver(p, []float64{x}, []float64{1 + math.Exp(x)}, Options{Stop: Stop{Tolerance: 1e-12}})
		require.NoError(t, err)
		r, err := s.Run(t.Context())
		require.NoError(t, err, x)
		assert.Less(t, r.Upper, 1e-9, x)
		assert.InDelta(t, 1+math.Exp(r.X[0]), r.Y[0], 1e-12, x)
	}
}

// One move takes both entries to level ground, from where neither alone finds the slope again.
func TestLevelGroundBelowTheStartIsAMinimum(t *testing.T) {
	p := outer{2, func(grad, y []float64) float64 {
		height := max(1-y[0], 0) * max(1-y[1], 0)
		grad[0], grad[1] = -2*height*max(1-y[1], 0), -2*height*max(1-y[0], 0)
		return 1 + height*height
	}}
	assert.InDelta(t, 1, converge(t, p, []float64{0.5, 0.5}, Options{Scale: filled(2, 0.6)}).Upper, 1e-12)
}
