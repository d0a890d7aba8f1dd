package tasks

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestConformanceSynthetic(t *testing.T) {
	var file struct {
		D          int
		C1, C2     float64
		D1, D2, D3 []float64
		G          [][]float64
		Runs       []struct {
			Method      string
			OuterStep   float64 `json:"outer_step"`
			InnerStep   float64 `json:"inner_step"`
			InnerIters  int     `json:"inner_iters"`
			LinearIters int     `json:"linear_iters"`
			Eta         float64
			Subspace    int
			X1, Y1, V0  []float64
			Steps       []struct{ V, X, Y []float64 }
		}
	}
	raw, err := os.ReadFile("../testdata/synthetic.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(raw, &file))
	require.Len(t, file.D1, file.D)
	require.NotEmpty(t, file.Runs)
	p := newSynthetic(file.C1, file.C2, file.D1, file.D2, file.D3, func(i, j int) float64 { return file.G[i][j] }, 0)

	for i, run := range file.Runs {
		t.Run(fmt.Sprintf("%d-%s", i, run.Method), func(t *testing.T) {
			method, err := bilevel.ParseMethod(run.Method)
			require.NoError(t, err)
			s, err := bilevel.NewSolver(p, run.X1, run.Y1, bilevel.Options{
				Method:     method,
				Outer:      bilevel.Schedule{Step: run.OuterStep},
				Inner:      bilevel.Schedule{Step: run.InnerStep},
				InnerIters: run.InnerIters,
				Subspace:   bilevel.Subspace{Dim: run.Subspace},
				Linear:     bilevel.Linear{Step: run.Eta, Iters: run.LinearIters},
				V0:         run.V0,
			})
			require.NoError(t, err)
			require.NotEmpty(t, run.Steps)
			for k, want := range run.Steps {
				require.NoError(t, s.Step())
				require.InDeltaSlice(t, want.V, s.V(), 1e-10, "v in iteration %d", k+1)
				require.InDeltaSlice(t, want.X, s.X(), 1e-10, "x in iteration %d", k+1)
				require.InDeltaSlice(t, want.Y, s.Y(), 1e-10, "y in iteration %d", k+1)
			}
		})
	}
}

func TestSyntheticDerivatives(t *testing.T) {
	for _, d := range []int{1, 2, 30} {
		for seed := range uint64(10) {
			p, err := NewSynthetic(d, seed, 0)
			require.NoError(t, err)
			x, y, _ := p.Start()
			// G as built would hide a mistake in the other terms.
			small := newSynthetic(p.c1, p.c2, p.d1, p.d2, p.d3, func(i, j int) float64 { return 1 / float64(1+i+j) }, 0)
			for _, p := range []*Synthetic{p, small} {
				report, err := bilevel.Check(p, x, y, bilevel.CheckOptions{Seed: seed})
				require.NoError(t, err, "d = %d, seed %d\n%v", d, seed, report)
			}
		}
	}
}

// The traces of G, G², …, Gᵈ determine the eigenvalues.
func TestSyntheticSpectrum(t *testing.T) {
	const d = 6
	p, err := NewSynthetic(d, 3, 0)
	require.NoError(t, err)
	var got, want [d]float64
	for i := range d {
		v, gv := make([]float64, d), make([]float64, d)
		v[i] = 1
		for j := range d {
			p.g.Mul(kernel.Product{Dst: gv, V: v})
			assert.NotContains(t, gv, 0.0)
			v, gv = gv, v
			got[j] += v[i]
			want[j] += math.Pow(1+99999*float64(i)/(d-1), float64(j+1))
		}
	}
	assert.InEpsilonSlice(t, want[:], got[:], 1e-13)
}

func TestSyntheticLargeExponents(t *testing.T) {
	zero := make([]float64, 2)
	p := newSynthetic(0, 0, zero, zero, zero, func(int, int) float64 { return 0 }, 0)
	grad := make([]float64, 2)
	assert.Equal(t, 1e4, p.Lower(grad, []float64{100, 100}, []float64{100, -100}))
	assert.Equal(t, []float64{100, 0}, grad)
}

func TestSyntheticIsSeeded(t *testing.T) {
	state := func(seed uint64) []float64 {
		p, err := NewSynthetic(4, seed, 0)
		require.NoError(t, err)
		x, y, v := p.Start()
		return slices.Concat([]float64{p.Lower(nil, x, y)}, p.d1, x, y, v)
	}
	first := state(1)
	assert.Equal(t, first, state(1))
	assert.NotEqual(t, first, state(2))
}

func TestSyntheticStepAllocatesNothing(t *testing.T) {
	p, err := NewSynthetic(20, 1, 0)
	require.NoError(t, err)
	x, y, v := p.Start()
	for _, method := range bilevel.Methods() {
		s, err := bilevel.NewSolver(p, x, y, bilevel.Options{
			Method: method, Outer: bilevel.Schedule{Step: 0.1}, Inner: bilevel.Schedule{Step: 1e-5}, InnerIters: 2, V0: v,
		})
		require.NoError(t, err)
		assert.Empty(t, testkit.Allocations(20, func() { err = s.Step() }), method)
		require.NoError(t, err, method)
	}
}

func TestSyntheticRejectsBadSizes(t *testing.T) {
	for _, d := range []int{-1, 0, math.MaxInt} {
		_, err := NewSynthetic(d, 1, 0)
		assert.ErrorContains(t, err, fmt.Sprint("dimension is ", d))
	}
	p, err := NewSynthetic(2, 1, 0)
	require.NoError(t, err)
	assert.PanicsWithValue(t, "tasks: vector of length 0 for a synthetic problem of dimension 2",
		func() { p.Lower(nil, nil, nil) })
}
