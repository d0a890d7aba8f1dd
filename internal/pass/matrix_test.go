package pass_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pass/passtest"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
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
