package pass_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/internal/view"
)

func TestSubsetIsThatOfTheSet(t *testing.T) {
	const n, cols, stride = 900, 70, 75
	rng, workers := testkit.Rand(1), pool.New(3)
	defer workers.Close()
	s := passtest.Scenario{Rows: n, Cols: cols, Classes: 3, Density: 0.05}.Build(t).Set
	d := dataset.Dense{Rows: n, Cols: cols, Stride: stride, Data: testkit.Normal(rng, n*stride)}
	for _, s.X = range []dataset.Matrix{s.X, d, &d, view.Rows{Data: d.Data, Cols: cols, Stride: stride, Index: rng.Perm(n)}} {
		for _, rows := range [][]int{{}, {7, 7}, rng.Perm(n)[:800]} {
			assert.Equal(t, s.Subset(rows), pass.Subset(s, rows, workers), "%T", s.X)
		}
	}
}

func TestManyEntriesAreTalliedInParts(t *testing.T) {
	const rows, cols = 4001, 700
	spec, workers := passtest.Scenario{Rows: rows, Cols: cols, Classes: 3, Density: 0.3}.Build(t).Spec, pool.New(3)
	defer workers.Close()
	x, want := pass.AsCSR(spec.X, workers), make([]float64, cols)
	require.Equal(t, 4, pass.TallyParts(x))
	assert.Equal(t, x.Transpose().Ptr, pass.ColumnStarts(x, workers))
	for i := range rows {
		for j, v := range spec.X.Row(i) {
			want[j] += v * v / rows
		}
	}
	alone, shared := make([]float64, cols), make([]float64, cols)
	spec.X = rawcsr.Wrap(x)
	spec.Energies(alone)
	pass.New(spec, workers).Energies(shared)
	assert.InEpsilonSlice(t, want, alone, 1e-12)
	assert.Equal(t, alone, shared)
}
