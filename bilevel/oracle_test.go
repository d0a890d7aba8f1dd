package bilevel

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// sampled is a quadratic whose mini-batches shift t, and report far too low an f.
type sampled struct {
	*quadratic
	size int
	draw uint64
}

func (s *sampled) Batch(size int, draw uint64) {
	s.size, s.draw = size, draw
	if size == 0 {
		s.tamper("All", nil)
	} else {
		s.tamper("Batch", nil)
	}
}

func (s *sampled) Upper(gradX, gradY, x, y []float64) float64 {
	f := s.quadratic.Upper(gradX, gradY, x, y)
	if s.size == 0 {
		return f
	}
	if gradY != nil {
		gradY[0] += 1e-3 * (float64(s.draw%101)/50 - 1)
	}
	return f - 100
}

func (s *sampled) Regrade(gradY, x []float64) { regrading{s.quadratic}.Regrade(gradY, x) }

func batched(m Method, iters int) (*sampled, Options) {
	o := methodOptions(m, iters)
	o.Batch = 8
	return &sampled{quadratic: newQuadratic(3, 7)}, o
}

func TestOrderOfDraws(t *testing.T) {
	p, o := batched(LancBiO, 1)
	o.InnerIters = 3
	var calls []string
	draws := map[uint64]bool{}
	p.tamper = func(name string, _ []float64) {
		if name == "Batch" {
			assert.Equal(t, 8, p.size)
			draws[p.draw] = true
		}
		if !strings.Contains(name, " ") {
			calls = append(calls, name)
		}
	}
	finish(t, start(t, p, o))
	assert.Equal(t, "Batch Upper Linearize MulVec MulVec Cross Regrade Batch Lower Batch Lower All", strings.Join(calls, " "))
	assert.Len(t, draws, 3)
}

func TestBatchesFollowTheSeedAlone(t *testing.T) {
	for _, m := range Methods() {
		p, o := batched(m, 12)
		want := finish(t, start(t, p, o)).X
		o.Stop.Target = new(-1.0)
		o.Observe = func(s *Solver) error {
			assert.Positive(t, s.Measure().Upper, "Measure sees all rows")
			return nil
		}
		assert.Equal(t, want, finish(t, start(t, p, o)).X, m)
		o.Seed++
		s := start(t, p, o)
		assert.False(t, slices.Equal(want, finish(t, s).X), m)

		var err error
		assert.Empty(t, testkit.Allocations(10, func() { err = s.Step() }), m)
		require.NoError(t, err)
	}
}

func TestTargetUsesAllRows(t *testing.T) {
	p, o := batched(LancBiO, 1000)
	o.Stop.Target = new(finish(t, start(t, p.quadratic, testOptions(1000))).Upper + 1e-2)
	r := finish(t, start(t, p, o))
	assert.Equal(t, TargetReached, r.Status)
	assert.Positive(t, r.Iterations)
	assert.Equal(t, p.Upper(nil, nil, r.X, r.Y), r.Upper)
}

func TestFailureRestoresAllRows(t *testing.T) {
	p, o := batched(SOBA, 5)
	p.a[0] = math.NaN()
	require.ErrorIs(t, start(t, p, o).Step(), ErrNotFinite)
	assert.Zero(t, p.size)
}

func TestBatchRunDropsAStrayV(t *testing.T) {
	firstV := func(v0 float64) []float64 {
		p, o := batched(LancBiO, 1)
		o.V0 = filled(len(p.a), v0)
		s, err := NewSolver(p, nil, nil, o)
		require.NoError(t, err)
		require.NoError(t, s.Step())
		return s.V()
	}
	assert.Equal(t, firstV(0), firstV(1e6))
	assert.NotEqual(t, firstV(0), firstV(0.01))
}
