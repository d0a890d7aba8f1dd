package symmetric

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestMul(t *testing.T) {
	entry := func(i, j int) float64 { return float64((i*j+i+j)%17 - 8) } // integers keep sums exact
	workers := pool.New(3)
	defer workers.Close()
	testkit.EachKernel(t, func(t *testing.T) {
		for _, n := range []int{1, 2, 3, 4, 5, 9, 901} {
			u, v, wantU, wantV := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
			for j := range n {
				u[j], v[j] = float64(j%7-2), float64(j%5+1)
				for i := range n {
					wantU[i] += entry(i, j) * u[j]
					wantV[i] += entry(i, j) * v[j]
				}
			}
			m, got := New(n, entry, workers), make([]float64, n)
			assert.Empty(t, testkit.Allocations(1, func() { m.Mul(kernel.Product{Dst: got, V: v}) }))
			assert.Equal(t, wantV, got)
			m.Mul(kernel.Product{Dst: u, V: u}, kernel.Product{Dst: v, V: v})
			assert.Equal(t, wantU, u)
			assert.Equal(t, wantV, v)
		}
	})
}
