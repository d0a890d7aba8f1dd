package suite

import "fmt"

// lasso learns the logarithm of the penalty λ Σ √(wⱼ² + ε²), and in half of the
// problems that of a ridge too, which makes an elastic net.
func lasso(rng random) *model {
	m, t := regression(rng, rng.size(4, 30), rng.oneIn(2))
	deviation, smoothing := t.typicalDeviation(0, 1), rng.logUniform(1e-4, 1e-1)
	weight := t.noise / deviation // the size of a weight that matters
	l1 := m.learn(logPenalty(0.1*t.noise*deviation, penaltyReach, penaltyReach/2))
	m.penalise(0, 1, l1, one, fixed(smoothAbs, smoothing*weight))
	m.about += fmt.Sprintf(", ε %.0e", smoothing)
	if rng.oneIn(2) {
		m.about += ", elastic net"
		m.penalise(0, 1, m.learn(logPenalty(ridgeFor(deviation), penaltyReach, penaltyReach/2)), one, halfSquare)
	}
	return m
}
