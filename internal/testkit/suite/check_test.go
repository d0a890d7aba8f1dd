package suite

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

// A specimen is a Problem at a point, with units for y too, for bilevel.Check.
type specimen struct {
	*Problem
	x, y, unitY []float64
	// spoil changes the derivative that has the name faulty.
	faulty string
	spoil  func([]float64)
}

// newSpecimen draws a point near y*, where the smoothed kinks are. Each entry of x
// and y has a unit between 1/spread and spread.
func newSpecimen(t *testing.T, seed uint64, spread float64) *specimen {
	t.Helper()
	p, rng := New(seed), newRandom(seed, 0)
	p.offset = 0
	for i := range p.unit {
		p.unit[i] = rng.logUniform(1/spread, spread)
	}
	s := &specimen{Problem: p, x: p.centre(), y: slices.Clone(p.Y0)}
	for i, u := range p.unit {
		s.x[i] += u * rng.uniform(0.05, 0.2)
	}
	_, ok := p.Reference().Evaluate(make([]float64, len(s.x)), s.x, s.y)
	require.True(t, ok, p)
	for i := range s.y {
		s.unitY = append(s.unitY, rng.logUniform(1/spread, spread))
		s.y[i] *= s.unitY[i] * (1 + 0.02*rng.NormFloat64())
	}
	return s
}

// perUnit divides by the units, which takes y to the Problem and a gradient back.
func (s *specimen) perUnit(v []float64) []float64 {
	for i := range v {
		v[i] /= s.unitY[i]
	}
	return v
}

func (s *specimen) natural(y []float64) []float64 { return s.perUnit(slices.Clone(y)) }

func (s *specimen) emit(name string, v []float64) {
	if name == s.faulty && v != nil {
		s.spoil(v)
	}
}

func (s *specimen) Upper(gradX, gradY, x, y []float64) float64 {
	f := s.Problem.Upper(gradX, gradY, x, s.natural(y))
	s.emit("Upper gradY", s.perUnit(gradY))
	return f
}

func (s *specimen) Lower(gradY, x, y []float64) float64 {
	g := s.Problem.Lower(gradY, x, s.natural(y))
	s.emit("Lower gradY", s.perUnit(gradY))
	return g
}

func (s *specimen) LowerGradX(gradX, x, y []float64) {
	s.Problem.LowerGradX(gradX, x, s.natural(y))
	s.emit("LowerGradX", gradX)
}

func (s *specimen) Linearize(x, y []float64) bilevel.Curvature {
	s.Problem.Linearize(x, s.natural(y))
	return s
}

func (s *specimen) MulVec(dst, v []float64) {
	s.Problem.MulVec(dst, s.natural(v))
	s.emit("MulVec", s.perUnit(dst))
}

func (s *specimen) Cross(dst, v []float64) {
	s.Problem.Cross(dst, s.natural(v))
	s.emit("Cross", dst)
}

func (s *specimen) check() (bilevel.Report, error) {
	return bilevel.Check(s, s.x, s.y, bilevel.CheckOptions{Seed: s.seed})
}

func times(factor float64) func([]float64) {
	return func(v []float64) {
		for i := range v {
			v[i] *= factor
		}
	}
}

// checks is how many specimens each test draws: two of each family, or more with -problems.
func checks() uint64 { return seeds(max(20, *problems/15)) }

func TestCheckAcceptsRightDerivativesInAnyUnits(t *testing.T) {
	t.Parallel()
	for seed := range checks() {
		for _, spread := range []float64{1, 1e8} {
			s := newSpecimen(t, seed, spread)
			report, err := s.check()
			assert.NoError(t, err, "%v\n%v", s, report)
		}
	}
}

func TestCheckFindsWrongDerivativesInAnyUnits(t *testing.T) {
	t.Parallel()
	for seed := range checks() {
		s := newSpecimen(t, seed, 1e8)
		for _, s.faulty = range []string{"Upper gradY", "Lower gradY", "MulVec", "Cross", "LowerGradX"} {
			s.spoil = times(1.001)
			report, err := s.check()
			assert.ErrorIs(t, err, bilevel.ErrDerivative, "%s of %v\n%v", s.faulty, s, report)
			assert.Regexp(t, s.faulty+" .*WRONG", report.String(), s)
		}
		// One wrong entry shows, even if its units make it the smallest.
		grad := make([]float64, len(s.y))
		s.Upper(nil, grad, s.x, s.y)
		var sum float64
		for i, y := range s.y {
			sum += math.Abs(grad[i] * y)
		}
		entry := -1
		for i, y := range s.y {
			if math.Abs(grad[i]*y) > 1e-3*sum && (entry < 0 || math.Abs(grad[i]) < math.Abs(grad[entry])) {
				entry = i
			}
		}
		s.faulty, s.spoil = "Upper gradY", func(v []float64) { v[entry] /= 2 }
		_, err := s.check()
		assert.ErrorIs(t, err, bilevel.ErrDerivative, "entry %d of %v", entry, s)
	}
}

func TestCheckIsHonestUnderALargeConstant(t *testing.T) {
	t.Parallel()
	var found int
	for seed := range checks() {
		s := newSpecimen(t, seed, []float64{1, 1e8}[seed/10%2])
		for _, offset := range []float64{1e10, 1e13, 1e16} {
			s.offset, s.faulty = offset*s.model.scale, ""
			report, err := s.check()
			assert.NotErrorIs(t, err, bilevel.ErrDerivative, "%v\n%v", s, report)

			s.faulty, s.spoil = "Upper gradY", times(-7)
			report, err = s.check()
			assert.Error(t, err, "%v\n%v", s, report)
			if errors.Is(err, bilevel.ErrDerivative) {
				found++
			}
		}
	}
	assert.GreaterOrEqual(t, found, int(checks()), "the faults that longer steps found")
}
