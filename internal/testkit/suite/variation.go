package suite

import (
	"fmt"
	"math"
)

// denoiseSignal learns to denoise a signal of steps and ramps by total variation.
func denoiseSignal(rng random) *model {
	n := rng.size(16, 60)
	if rng.oneIn(8) {
		n = rng.size(120, 200)
	}
	clean, edges := make([]float64, n), make([][]row, rng.size(1, 3))
	var level, slope float64
	for i := range clean {
		if i == n/2 || rng.oneIn(12) {
			level, slope = rng.NormFloat64(), 0.03*rng.NormFloat64()*float64(rng.IntN(2))
		}
		level += slope
		clean[i] = level
		if stretch := i * len(edges) / n; i > 0 {
			edges[stretch] = append(edges[stretch], difference(i, i-1))
		}
	}
	return denoise(rng, clean, edges)
}

// denoiseImage learns to denoise overlapping rectangles by anisotropic total
// variation, with one weight or one for each direction.
func denoiseImage(rng random) *model {
	side := rng.size(5, 7)
	if rng.oneIn(8) {
		side = rng.size(10, 14)
	}
	clean, edges := make([]float64, side*side), make([][]row, 1+rng.IntN(2))
	for range 3 {
		top, left, shade := rng.IntN(side-2), rng.IntN(side-2), rng.NormFloat64()
		bottom, right := top+2+rng.IntN(side-top-1), left+2+rng.IntN(side-left-1)
		for i := top; i < bottom; i++ {
			for j := left; j < right; j++ {
				clean[i*side+j] += shade
			}
		}
	}
	for i := range clean {
		if i%side > 0 {
			edges[0] = append(edges[0], difference(i, i-1))
		}
		if down := len(edges) - 1; i >= side {
			edges[down] = append(edges[down], difference(i, i-side))
		}
	}
	return denoise(rng, clean, edges)
}

// denoise returns g = ½‖y − noisy‖² + Σ λₖ Σ √(edge² + ε²) and f = ½‖y − clean‖²,
// with a log λ for each group of edges. A third of the models learn log ε too,
// whose best value is often −∞; half of those bound it.
func denoise(rng random, clean []float64, edges [][]row) *model {
	m := emptyModel(len(clean))
	size := rng.logUniform(0.5, 5)
	noise, fromData := size*rng.logUniform(0.05, 0.5), rng.oneIn(2)
	for i, c := range clean {
		miss := noise * rng.NormFloat64()
		m.g.add(term{weight: 1, shape: halfSquare, row: single(i), target: size*c + miss})
		m.f.add(term{weight: 1, shape: halfSquare, row: single(i), target: size * c})
		m.scale += miss * miss / 2 // the misfit without any denoising
		if fromData {
			m.y0[i] = size*c + miss
		}
	}
	smoothing := rng.logUniform(3e-3, 3e-1)
	epsilon, s := one, fixed(smoothAbs, smoothing*noise)
	m.about = fmt.Sprintf("ε %.0e", smoothing)
	if rng.oneIn(3) {
		e := logPenalty(0.1*noise, 3, 3)
		e.depth = 17 // φ is linear in a small ε, which is then 4e-9 of the noise
		if rng.oneIn(2) {
			e.min = math.Log(1e-3 * noise)
		}
		m.about, epsilon, s = "learnt ε", m.learn(e), smoothAbs
	}
	for _, group := range edges {
		// e⁸ times the noise is far more than it takes to flatten y.
		lambda := m.learn(logPenalty(noise, penaltyReach, 8))
		for _, edge := range group {
			m.g.add(term{weight: 1, p: lambda, q: epsilon, shape: s, row: edge})
		}
	}
	return m
}
