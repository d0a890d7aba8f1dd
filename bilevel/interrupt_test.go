package bilevel

import (
	"bytes"
	"context"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A scenario is one path through the solver, on a problem of its own.
type scenario struct {
	name    string
	problem Problem
	q       *quadratic // inside problem
	options Options
}

func scenarios(iters int) (all []scenario) {
	for _, m := range Methods() {
		q, o := newQuadratic(3, 7), methodOptions(m, iters)
		o.Subspace.Hold = 1
		all = append(all, scenario{m.String(), q, q, o})
		p, o := batched(m, iters)
		o.Stop.Target = new(-1.0)
		all = append(all, scenario{m.String() + " on batches", p, p.quadratic, o})
	}
	for _, m := range []Method{LancBiO, SubBiO, AmIGOCG} {
		q := newQuadratic(3, 7)
		q.a[2] = -1.5
		if m == AmIGOCG { // whose first solve must succeed
			q.a[2], q.t[2] = -0.5, 1e-4
		}
		all = append(all, scenario{m.String() + " rejecting", q, q, methodOptions(m, iters)})
	}
	o := Options{Stop: Stop{Iters: iters}}
	plain, exact, saddle, short := newQuadratic(3, 7), newQuadratic(3, 7), newQuadratic(3, 3), newQuadratic(1, 2)
	saddle.a, saddle.quartic = []float64{2, -1, -4}, 1 // y starts at a saddle point of g
	all = append(all, scenario{"quasi-Newton", plain, plain, o}, scenario{"quasi-Newton at a saddle", saddle, saddle, Options{Stop: Stop{Iters: 2}}},
		scenario{"quasi-Newton to the end", short, short, Options{Stop: Stop{Iters: 100}}})
	o.Bounds.Min = filled(3, -0.1)
	a, bare, drawn := o, newQuadratic(3, 7), &sampled{quadratic: newQuadratic(3, 7)}
	a.Adaptive, a.Subspace.Dim, a.Stop.Iters = true, 4, 2*iters
	whole, spread := newQuadratic(1, 2), newQuadratic(3, 7)
	all = append(all, scenario{"adaptive", bare, bare, a}, scenario{"adaptive, preconditioned", rough{spread}, spread, a},
		scenario{"adaptive to the end", whole, whole, Options{Adaptive: true, Stop: Stop{Iters: 1000}}})
	a.Batch, a.Stop.Iters = 8, 3*iters
	all = append(all, scenario{"adaptive on batches", drawn, drawn.quadratic, a})
	return append(all, scenario{"quasi-Newton, preconditioned and bounded", jacobi{exact}, exact, o})
}

// rough has a preconditioner that is far from exact, so that epochs last.
type rough struct{ *quadratic }

func (p rough) Precondition(dst, r []float64) {
	for i, a := range p.a {
		dst[i] = r[i] / math.Sqrt(a)
	}
	p.tamper("Precondition", dst)
}

// course returns the bits of what a run must reproduce.
func course(s *Solver) (bits []uint64) {
	stats := s.Stats()
	for _, v := range append(iterates(s), stats.Upper, stats.Hypergradient, float64(stats.Iterations), float64(stats.Rejected), float64(s.Status())) {
		bits = append(bits, math.Float64bits(v))
	}
	return bits
}

// private returns what s holds besides x, y and v.
func private(t *testing.T, s *Solver) []byte {
	var b bytes.Buffer
	_, err := checkpointFormat.Write(&b, s.solver.Transfer)
	require.NoError(t, err)
	return b.Bytes()
}

func stepTo(t *testing.T, s *Solver, iterations int) {
	t.Helper()
	for s.Stats().Iterations < iterations && s.Status() == 0 {
		require.NoError(t, s.Step())
	}
}

// onCall runs do at the end of each call that may cost a data pass.
func (q *quadratic) onCall(do func()) {
	q.tamper = func(name string, _ []float64) {
		switch name {
		case "Upper gradX", "Upper gradY", "Lower gradY", "Batch", "All":
		default:
			do()
		}
	}
}

func TestCancelAtEveryCall(t *testing.T) {
	for _, c := range scenarios(9) {
		t.Run(c.name, func(t *testing.T) {
			total, whole := 0, start(t, c.problem, c.options)
			courses := [][]uint64{course(whole)}
			c.q.onCall(func() { total++ })
			for len(courses) <= c.options.Stop.Iters && whole.Status() == 0 {
				_, err := whole.step(c.options.Stop.Target)
				require.NoError(t, err)
				courses = append(courses, course(whole))
			}
			assert.True(t, !strings.HasSuffix(c.name, "rejecting") || whole.Stats().Rejected > 0)
			for at := 1; at <= total; at += 1 + total/400 {
				c.q.onCall(func() {})
				s, calls := start(t, c.problem, c.options), 0
				ctx, cancel := context.WithCancel(t.Context())
				c.q.onCall(func() {
					if calls++; calls == at {
						cancel()
					}
				})
				r, err := s.Run(ctx)
				cancel()
				require.Equal(t, at, calls, "no call follows the cancellation")
				if at < total {
					require.Equal(t, Canceled, r.Status)
					require.Equal(t, context.Canceled, err)
				}
				require.Equal(t, courses[r.Iterations], course(s), "call %d", at)
				stepTo(t, s, len(courses)-1)
				require.Equal(t, courses[len(courses)-1], course(s), "call %d", at)
				require.Equal(t, private(t, whole), private(t, s), "call %d", at)
			}
		})
	}
}

func TestHypergradientReportsCancellation(t *testing.T) {
	q := newQuadratic(2, 3)
	for at := 1; ; at++ {
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		q.onCall(func() {
			if calls++; calls == at {
				cancel()
			}
		})
		_, err := Hypergradient(ctx, jacobi{q}, filled(2, 0), filled(2, 1), filled(3, 0), 0)
		cancel()
		require.Equal(t, at, calls)
		if err == nil {
			return
		}
		require.ErrorIs(t, err, context.Canceled)
	}
}

func TestPanicsReachTheCaller(t *testing.T) {
	p, o := batched(LancBiO, 3)
	o.Observe = func(*Solver) error { panic("in Observe") }
	run := func() { _, _ = start(t, p, o).Run(t.Context()) }
	assert.PanicsWithValue(t, "in Observe", run)
	p.onCall(func() { panic("in the Problem") })
	assert.PanicsWithValue(t, "in the Problem", run)
	assert.Zero(t, p.size, "all rows are restored")
}
