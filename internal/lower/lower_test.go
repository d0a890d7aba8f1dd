package lower

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/vec"
)

func objective(in passtest.Instance) *Objective {
	workers := pool.New(1)
	o := New(pass.New(in.Spec, workers), in.Spec, workers)
	for j, r := range in.Ridge {
		o.Ridge[j] = 1e-5 * math.Exp(r)
	}
	o.Linearize(in.W)
	return o
}

// tall has rows enough for a byClass, and the last of them for a sample.
var tall = []passtest.Scenario{
	{Rows: 8000, Cols: 12, Classes: 10, Density: 1, Bias: true, Scaled: true},
	{Rows: 6000, Cols: 3000, Classes: 5, Density: 0.01, Common: 8},
	{Rows: 51000, Cols: 9, Classes: 2, Density: 1, Bias: true},
}

func TestStepAndTurnAreThePreconditioner(t *testing.T) {
	for _, s := range append(passtest.Scenarios(), tall...) {
		in := s.Build(t)
		o, r, z, p := objective(in), make([]float64, len(in.V)), make([]float64, len(in.V)), make([]float64, len(in.V))
		vec.Combine(r, 1, in.V, -0.5, in.W)
		o.Precondition(z, r)
		want := vec.Dot(r, z)

		copy(r, in.V)
		copy(p, in.W)
		assert.InEpsilon(t, want, o.Step(r, -0.5, in.W), 1e-9, "%+v", s)
		o.Turn(p, 3, r)
		vec.Axpy(z, 3, in.W)
		assert.Less(t, vec.CombineNorm(p, 1, p, -1, z), 1e-10*vec.Norm(z), "%+v", s)
	}
}

// The solver trusts this bound, whatever a shift makes float32 lose.
func TestRoughnessBoundsTheError(t *testing.T) {
	for _, s := range append(passtest.Scenarios(), tall...) {
		for _, shift := range []float64{1, 1e3} {
			in := s.Build(t)
			vec.Scale(in.Shift, shift, in.Shift)
			vec.Scale(in.W, 1/shift, in.W)
			o, p, exact, rough := objective(in), make([]float64, len(in.V)), make([]float64, len(in.V)), make([]float64, len(in.V))
			o.Precondition(p, in.V)
			o.MulVec(exact, p)
			o.Engine.Rough = true
			o.MulVec(rough, p)
			length, stiffness := math.Sqrt(vec.Dot(p, in.V)), vec.Dot(p, exact)/vec.Dot(p, in.V)
			assert.Positive(t, o.Engine.Roughness)
			assert.LessOrEqual(t, math.Sqrt(o.Step(rough, -1, exact)), 4*o.Engine.Roughness*max(stiffness, 1)*length, "%+v, shifted by %g", s, shift)
		}
	}
}

func TestLinearizingWhereTheGradientWasTakenIsFree(t *testing.T) {
	in := passtest.Scenarios()[1].Build(t)
	o, want, got := objective(in), make([]float64, len(in.V)), make([]float64, len(in.V))
	o.Precondition(got, in.V)
	o.MulVec(want, in.V)

	o.Loss(got, in.V)
	before := o.Halves
	o.Linearize(in.V)
	assert.Equal(t, before, o.Halves)
	o.Linearize(in.W)
	assert.Equal(t, before+1, o.Halves)
	o.MulVec(got, in.V)
	assert.Equal(t, want, got)
}
