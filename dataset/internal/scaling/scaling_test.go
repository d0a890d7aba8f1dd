package scaling

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMomentsAgainstExactArithmetic(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	exact := func(v float64) *big.Float { return big.NewFloat(v).SetPrec(500) }
	for range 200 {
		const n = 40
		size, offset, density := math.Pow(10, 560*rng.Float64()-280), math.Pow(10, 12*rng.Float64()-2), 0.3+rng.Float64()
		var m Moments
		sum, squares := exact(0), exact(0)
		for range n {
			if v := size * (offset + rng.NormFloat64()); rng.Float64() < density {
				m.Add(v)
				sum.Add(sum, exact(v))
				squares.Add(squares, exact(v).Mul(exact(v), exact(v)))
			}
		}
		wantMean, _ := exact(0).Quo(sum, exact(n)).Float64()
		squares.Sub(squares, sum.Quo(sum.Mul(sum, sum), exact(n)))
		wantScale, _ := squares.Sqrt(squares.Quo(exact(float64(m.Nonzeros)), squares)).Float64()
		mean, _, scale := m.Scaling(n)
		require.InEpsilon(t, wantMean, mean, 1e-11)
		require.InEpsilon(t, wantScale, scale, 1e-13)
	}
}
