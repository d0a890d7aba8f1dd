package bilevel

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
)

// A card stands in for a GPU. Its vectors are out of the host's reach, and what they lend
// turns to NaN as soon as its term is over.
type card struct {
	calls                    engine.Calls
	cpu                      *engine.Engine
	sweeps, waits, transfers int
}

type resident struct {
	card    *card
	inner   engine.Vector
	lent    []float64
	pending bool // whether lent is newer than inner
}

func (c *card) Vector(n int) engine.Vector {
	return &resident{card: c, inner: c.cpu.Vector(n), lent: filled(n, math.NaN())}
}

// in returns the vector behind v, for reading.
func in(v engine.Vector) engine.Vector {
	if v == nil {
		return nil
	}
	r := v.(*resident)
	if r.pending {
		copy(r.inner.Write(), r.lent)
		r.pending = false
	}
	return r.inner
}

// out returns the vector behind v, for changing.
func out(v engine.Vector) engine.Vector {
	inner := in(v)
	if v != nil {
		v.(*resident).poison()
	}
	return inner
}

func allIn(basis []engine.Vector) (inner []engine.Vector) {
	for _, q := range basis {
		inner = append(inner, in(q))
	}
	return inner
}

func (v *resident) poison() {
	for i := range v.lent {
		v.lent[i] = math.NaN()
	}
}

func (v *resident) Len() int { return v.inner.Len() }

func (v *resident) Read() []float64 {
	v.card.transfers++
	copy(v.lent, in(v).Read())
	return v.lent
}

func (v *resident) Edit() []float64 {
	v.Read()
	v.pending = true
	return v.lent
}

func (v *resident) Write() []float64 {
	v.Edit()
	v.poison()
	return v.lent
}

// count books so many sweeps and waits.
func (v *resident) count(sweeps, waits int) engine.Vector {
	v.card.sweeps, v.card.waits = v.card.sweeps+sweeps, v.card.waits+waits
	return v
}

func (v *resident) Dot(x engine.Vector) float64      { return in(v.count(1, 1)).Dot(in(x)) }
func (v *resident) Norm() float64                    { return in(v.count(1, 1)).Norm() }
func (v *resident) Clear()                           { out(v.count(1, 0)).Clear() }
func (v *resident) Copy(x engine.Vector)             { out(v.count(1, 0)).Copy(in(x)) }
func (v *resident) Scale(a float64, x engine.Vector) { out(v.count(1, 0)).Scale(a, in(x)) }
func (v *resident) Axpy(a float64, x engine.Vector)  { out(v.count(1, 0)).Axpy(a, in(x)) }

func (v *resident) Dots(dst []float64, basis []engine.Vector) {
	in(v.count(1, 1)).Dots(dst, allIn(basis))
}

func (v *resident) Combine(a float64, x engine.Vector, b float64, y engine.Vector) {
	out(v.count(1, 0)).Combine(a, in(x), b, in(y))
}

func (v *resident) CombineNorm(a float64, x engine.Vector, b float64, y engine.Vector) float64 {
	return out(v.count(1, 1)).CombineNorm(a, in(x), b, in(y))
}

func (v *resident) Expand(base engine.Vector, c []float64, basis []engine.Vector) {
	out(v.count(1, 0)).Expand(in(base), c, allIn(basis))
}

func (v *resident) Orthogonalize(beta float64, last, q, u engine.Vector) (alpha, norm float64) {
	return out(v.count(2, 1)).Orthogonalize(beta, in(last), in(q), in(u))
}

func (v *resident) Accelerate(y engine.Vector, beta float64, p engine.Vector, alpha float64, z, grad engine.Vector) float64 {
	return out(v.count(1, 1)).Accelerate(in(y), beta, out(p), alpha, out(z), in(grad))
}

func (c *card) Upper(gradX []float64, gradY engine.Vector, x []float64, y engine.Vector) float64 {
	return c.calls.Upper(gradX, out(gradY), x, in(y))
}

func (c *card) Lower(gradY engine.Vector, x []float64, y engine.Vector) float64 {
	return c.calls.Lower(out(gradY), x, in(y))
}

func (c *card) LowerGradX(gradX, x []float64, y engine.Vector) { c.calls.LowerGradX(gradX, x, in(y)) }
func (c *card) Linearize(x []float64, y engine.Vector)         { c.calls.Linearize(x, in(y)) }
func (c *card) MulVec(dst, v engine.Vector)                    { c.calls.MulVec(out(dst), in(v)) }
func (c *card) Cross(dst []float64, v engine.Vector)           { c.calls.Cross(dst, in(v)) }
func (c *card) Regrade(gradY engine.Vector, x []float64)       { c.calls.Regrade(out(gradY), x) }
func (c *card) Precondition(dst, r engine.Vector)              { c.calls.Precondition(out(dst), in(r)) }
func (c *card) Turn(engine.Vector, float64, engine.Vector)     { panic("not fused") }

func (c *card) Step(engine.Vector, float64, engine.Vector) float64 { panic("not fused") }

// served returns a quartic problem whose solvers use e.
func served(ny int, preconditioned bool, e *engine.Engine) Problem {
	q := newQuadratic(3, ny)
	if q.quartic = 0.01; preconditioned {
		p := &struct {
			jacobi
			engine.Offer
		}{jacobi: jacobi{q}}
		p.Offer = engine.NewOffer(p, e)
		return p
	}
	p := &struct {
		regrading
		engine.Offer
	}{regrading: regrading{q}}
	p.Offer = engine.NewOffer(p, e)
	return p
}

func onCard(ny int, preconditioned bool) (Problem, *card) {
	c, e := &card{calls: newOracle(served(ny, preconditioned, nil)).Problem, cpu: engine.New(nil, ny)}, engine.New(nil, ny)
	e.Device = c
	return served(ny, preconditioned, e), c
}

// everySolver returns the options of each, for a y of the given length.
func everySolver(ny, iters int) []Options {
	all := []Options{{Stop: Stop{Iters: iters}}, {Adaptive: true, Stop: Stop{Iters: iters}}}
	for _, m := range Methods() {
		o := methodOptions(m, iters)
		o.Outer.Step /= float64(ny)
		all = append(all, o)
	}
	return all
}

func TestADeviceChangesNoBit(t *testing.T) {
	const ny = 40
	for _, preconditioned := range []bool{false, true} {
		for i, o := range everySolver(ny, 30) {
			if i < 2 { // to the verdict, whose tests work on the host
				o.Stop.Iters = 2000
			}
			p, _ := onCard(ny, preconditioned)
			host, device := start(t, served(ny, preconditioned, nil), o), start(t, p, o)
			// A checkpoint goes to the host and back, in the middle of an epoch.
			for _, pair := range [][2]*Solver{{device, host}, {host, device}} {
				var saved bytes.Buffer
				require.NoError(t, pair[0].Step())
				require.NoError(t, pair[0].WriteCheckpoint(&saved))
				require.NoError(t, pair[1].Restore(&saved))
			}
			want, got := finish(t, host), finish(t, device)
			assert.Equal(t, want.Status, got.Status)
			assert.Equal(t, want.Y, got.Y)
			assert.Equal(t, iterates(host), iterates(device), i)
		}

		p, _ := onCard(ny, preconditioned)
		var answers [2][]float64
		for i, p := range []Problem{p, served(ny, preconditioned, nil)} {
			grad, y := make([]float64, 3), make([]float64, ny)
			require.NoError(t, SolveLower(t.Context(), p, filled(3, 2), y, 0))
			phi, err := Hypergradient(t.Context(), p, grad, filled(3, 1), y, 0)
			require.NoError(t, err)
			answers[i] = slices.Concat(grad, y, []float64{phi})
		}
		assert.Equal(t, answers[1], answers[0])
	}
}

// long is a length that the workers share.
const long = 33001

func TestEverySweepOfAnIterationReachesTheEngine(t *testing.T) {
	const iters = 4 // an epoch
	for i, o := range everySolver(long, iters) {
		p, c := onCard(long, i == 0)
		s := start(t, p, o)
		*c = card{calls: c.calls}
		_, err := s.Advance(t.Context())
		require.NoError(t, err)
		name := fmt.Sprint(o.kind(), o.Method)
		assert.Zero(t, c.transfers, name)
		assert.Positive(t, c.sweeps, name)
		if work := [2]int{c.sweeps, c.waits}; o.Adaptive {
			assert.Equal(t, [2]int{105, 61}, work)
		} else if o.kind() == paperKind && o.Method == LancBiO {
			// An iteration: b − w, scaling q, two for the recurrence, Qᵀr, v, and two steps on y. The start adds one.
			assert.Equal(t, [2]int{8*iters + 1, 5*iters + 1}, work)
		}
	}
}

func TestSharingTheSweepsChangesNoBit(t *testing.T) {
	workers := pool.New(3)
	defer workers.Close()
	for i, o := range everySolver(long, 2) {
		alone, shared := start(t, served(long, i < 2, nil), o), start(t, served(long, i < 2, engine.New(workers, long)), o)
		finish(t, alone)
		finish(t, alone) // as Allocations runs twice
		var err error
		assert.Empty(t, testkit.Allocations(1, func() { _, err = shared.Advance(context.Background()) }))
		require.NoError(t, err)
		assert.True(t, slices.Equal(iterates(alone), iterates(shared)), i)
	}
}
