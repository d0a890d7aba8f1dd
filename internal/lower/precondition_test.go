package lower

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/vec"
)

func TestThePreconditionerInvertsItsMatrixOnAnyWorkers(t *testing.T) {
	const s = 0.07
	in := passtest.Scenario{Rows: 400, Cols: 1500, Classes: 4, Density: 0.5, Bias: true}.Build(t)
	var first []float64
	for _, n := range []int{1, 3} {
		workers := pool.New(n)
		m := New(pass.New(in.Spec, workers), in.Spec, workers).newPreconditioner(in.Columns() * max(in.Models, 1))
		require.Greater(t, len(m.chunks), 2)
		require.Greater(t, len(m.factor), 2)
		ridge, z := make([]float64, len(m.inverse)), make([]float64, len(in.V))
		for j := range ridge {
			ridge[j] = 1e-3 * float64(1+j%7)
		}
		m.update(1, m.meanSquare, false) // which must leave no trace
		m.update(s, ridge, false)
		m.step(in.V, 0, nil)
		m.turn(z, 0, in.V)
		workers.Close()

		back := make([]float64, len(z)) // M z, by the definition of M
		for i := range back {
			back[i] = (s*m.breadth*m.remainder[i/m.width] + ridge[i/m.width]) * z[i]
		}
		for _, f := range m.factor {
			overlaps := make([]float64, m.width)
			for i, v := range z {
				overlaps[i%m.width] += f[i/m.width] * v
			}
			for i := range back {
				back[i] += s * f[i/m.width] * overlaps[i%m.width]
			}
		}
		assert.Less(t, vec.CombineNorm(back, 1, back, -1, in.V), 1e-8*vec.Norm(in.V))
		if first == nil {
			first = z
		}
		assert.Equal(t, first, z)
	}
}
