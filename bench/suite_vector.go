package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/vec"
	"github.com/viterin/vek"
	"gonum.org/v1/gonum/floats"
)

// inCache is the longest vector that the in-cache target applies to.
const inCache = 100_000

func vectorSuite(s sizes) (list []entry) {
	for _, kernel := range []struct {
		name  string
		build func(n int) (*row, error)
	}{{"dot", dotRow}, {"axpy", axpyRow}, {"norm", normRow}} {
		for _, n := range s.vectors {
			list = append(list, entry{fmt.Sprintf("%s/n=%d", kernel.name, n), func(*env) (*row, error) { return kernel.build(n) }})
		}
	}
	return list
}

// reducing returns the impl of a loop that returns its last result.
func reducing(peer string, loop func(times int) float64) impl {
	return impl{
		peer:   peer,
		run:    timed(func(times int) { loop(times) }),
		answer: func() ([][]float64, error) { return [][]float64{{loop(1)}}, nil },
	}
}

// pairRow is a row whose work is one multiply-add for each of n pairs.
func pairRow(n int, impls ...impl) *row {
	r := &row{impls: impls, cost: cost{flops: 2 * float64(n), bytes: 16 * float64(n)}}
	if n <= inCache {
		r.targets = append(r.targets, faster(1.3, "gonum"))
	}
	r.targets = append(r.targets, faster(level, "gonum", "vek"))
	return r
}

func dotRow(n int) (*row, error) {
	x, y := normal(n, 1, 1), normal(n, 1, 2)
	return pairRow(n,
		reducing(ours, func(times int) (s float64) {
			for range times {
				s = vec.Dot(x, y)
			}
			return s
		}),
		reducing("gonum", func(times int) (s float64) {
			for range times {
				s = floats.Dot(x, y)
			}
			return s
		}),
		reducing("vek", func(times int) (s float64) {
			for range times {
				s = vek.Dot(x, y)
			}
			return s
		}),
	), nil
}

func axpyRow(n int) (*row, error) {
	const a = 0.75
	x, start := normal(n, 1, 1), normal(n, 1, 2)
	y, scratch := slices.Clone(start), make([]float64, n)
	updating := func(peer string, loop func(times int)) impl {
		return impl{peer: peer, run: timed(loop), answer: func() ([][]float64, error) {
			copy(y, start)
			loop(1)
			return [][]float64{slices.Clone(y)}, nil
		}}
	}
	return pairRow(n,
		updating(ours, func(times int) {
			for range times {
				vec.Axpy(y, a, x)
			}
		}),
		updating("gonum", func(times int) {
			for range times {
				floats.AddScaled(y, a, x)
			}
		}),
		updating("vek", func(times int) { // vek has no axpy
			for range times {
				vek.Add_Inplace(y, vek.MulNumber_Into(scratch, x, a))
			}
		}),
	), nil
}

func normRow(n int) (*row, error) {
	for _, size := range []float64{1e200, 1e-200} {
		x := normal(n, size, 1)
		if got, want := vec.Norm(x), floats.Norm(x, 2); !(math.Abs(got/want-1) < 1e-10) {
			return nil, fmt.Errorf("the norm of elements near %g is %g, but gonum's is %g", size, got, want)
		}
	}
	x := normal(n, 1, 1)
	return &row{
		targets: []target{faster(5, "gonum"), faster(0, "gonum-unguarded", "vek-unguarded")},
		cost:    cost{flops: 2 * float64(n), bytes: 8 * float64(n)},
		impls: []impl{
			reducing(ours, func(times int) (s float64) {
				for range times {
					s = vec.Norm(x)
				}
				return s
			}),
			reducing("gonum", func(times int) (s float64) {
				for range times {
					s = floats.Norm(x, 2)
				}
				return s
			}),
			// These two are the root of a dot product, which can overflow.
			reducing("gonum-unguarded", func(times int) (s float64) {
				for range times {
					s = math.Sqrt(floats.Dot(x, x))
				}
				return s
			}),
			reducing("vek-unguarded", func(times int) (s float64) {
				for range times {
					s = vek.Norm(x)
				}
				return s
			}),
		},
	}, nil
}
