package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/tridiag"
	"github.com/lancbio/lancbio/vec"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
)

func krylovSuite(s sizes) (list []entry) {
	for _, n := range s.lanczos {
		list = append(list, entry{fmt.Sprintf("lanczos-step/n=%d", n), func(*env) (*row, error) { return lanczosRow(n), nil }})
	}
	for _, n := range s.tridiagonal {
		list = append(list,
			entry{fmt.Sprintf("tridiag-ldl/n=%d", n), func(*env) (*row, error) { return tridiagRow(n, solveLDL(n)), nil }},
			entry{fmt.Sprintf("tridiag-thomas/n=%d", n), func(*env) (*row, error) { return tridiagRow(n, solveThomas), nil }})
	}
	return list
}

// diagonal is about the cheapest operator that keeps a Lanczos process going.
type diagonal []float64

func (d diagonal) MulVec(dst, v []float64) { vec.Mul(dst, d, v) }

// A process is what lanczos.Process and its peer have in common.
type process interface {
	Start(r []float64) float64
	Step(a lanczos.Operator) (alpha, beta float64, q []float64)
}

// gonumProcess is the Lanczos recurrence in gonum calls.
type gonumProcess struct {
	previous, q, next []float64
	beta              float64
	norm              func([]float64) float64
}

func (p *gonumProcess) Start(r []float64) float64 {
	p.previous, p.q, p.next, p.beta = make([]float64, len(r)), make([]float64, len(r)), make([]float64, len(r)), 0
	norm := p.norm(r)
	floats.ScaleTo(p.q, 1/norm, r)
	return norm
}

func (p *gonumProcess) Step(a lanczos.Operator) (alpha, beta float64, q []float64) {
	a.MulVec(p.next, p.q)
	floats.AddScaled(p.next, -p.beta, p.previous)
	alpha = floats.Dot(p.next, p.q)
	floats.AddScaled(p.next, -alpha, p.q)
	p.beta = p.norm(p.next)
	floats.Scale(1/p.beta, p.next)
	p.previous, p.q, p.next = p.q, p.next, p.previous
	return alpha, p.beta, p.previous
}

func lanczosRow(n int) *row {
	var a lanczos.Operator = diagonal(normal(n, 1, 1))
	r, product := normal(n, 1, 2), make([]float64, n)
	stepping := func(peer string, p process) impl {
		p.Start(r)
		return impl{
			peer: peer,
			run: timed(func(times int) {
				for range times {
					p.Step(a)
				}
			}),
			answer: func() ([][]float64, error) {
				p.Start(r)
				var t, q []float64
				for range 5 {
					var alpha, beta float64
					alpha, beta, q = p.Step(a)
					t = append(t, alpha, beta)
				}
				return [][]float64{t, q}, nil
			},
		}
	}
	return &row{
		impls: []impl{
			stepping(ours, lanczos.NewProcess(n)),
			stepping("gonum", &gonumProcess{norm: func(x []float64) float64 { return floats.Norm(x, 2) }}),
			// The root of a dot product is faster than gonum's norm, but can overflow.
			stepping("gonum-unguarded", &gonumProcess{norm: func(x []float64) float64 { return math.Sqrt(floats.Dot(x, x)) }}),
		},
		overhead: timed(func(times int) {
			for range times {
				a.MulVec(product, r)
			}
		}),
		targets: []target{faster(2, "gonum"), faster(0, "gonum-unguarded")},
		// α must be known before β, so two sweeps of three and two vectors are the least.
		cost: cost{flops: 9 * float64(n), bytes: 40 * float64(n), workingSet: 32 * float64(n)},
	}
}

// A tridiagSolver overwrites b with T⁻¹b, and may overwrite d and e, as Dptsv does.
// off is a read-only copy of e.
type tridiagSolver func(d, e, off, b []float64) error

var errNotDefinite = errors.New("a positive definite matrix was refused")

func solveThomas(d, e, off, b []float64) error { return tridiag.Thomas(b, off, d, e, b, e) }

func solveLDL(n int) tridiagSolver {
	f := tridiag.NewLDL(n)
	return func(d, e, _, b []float64) error {
		f.Reset()
		for i := range d {
			if _, ok := f.Append(e[max(i-1, 0)], d[i]); !ok {
				return errNotDefinite
			}
		}
		f.Solve(b, b)
		return nil
	}
}

func solveDptsv(d, e, _, b []float64) error {
	if !(lapack.Implementation{}).Dptsv(len(d), 1, d, e, b, 1) {
		return errNotDefinite
	}
	return nil
}

// tridiagRow times a factorisation and a solve. Dptsv destroys its input, so
// both sides restore theirs, and the time of that is subtracted.
func tridiagRow(n int, solve tridiagSolver) *row {
	diag, off, rhs := slices.Repeat([]float64{4}, n), normal(n-1, 0.3, 1), normal(n, 1, 2)
	solving := func(peer string, solve tridiagSolver) impl {
		d, e, b := make([]float64, n), make([]float64, n-1), make([]float64, n)
		return impl{
			peer: peer,
			run: repeated(func() error {
				copy(d, diag)
				copy(e, off)
				copy(b, rhs)
				return solve(d, e, off, b)
			}),
			answer: func() ([][]float64, error) { return [][]float64{b}, nil },
		}
	}
	// The chain of divisions sets the pace, so neither limit applies.
	return &row{
		impls:    []impl{solving(ours, solve), solving("gonum", solveDptsv)},
		overhead: solving("", func(_, _, _, _ []float64) error { return nil }).run,
		targets:  []target{faster(level, "gonum")},
	}
}
