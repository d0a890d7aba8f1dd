package suite

// penaltyReach is how far a start may be from where a log-penalty matters. φ varies
// by some e⁻¹⁶ ≈ 1e-7 of its range there, which is flat but above rounding.
const penaltyReach = 16

// ridgeFor returns a ridge that visibly shrinks the weight of a feature.
func ridgeFor(deviation float64) float64 { return 0.1 * deviation * deviation }

// oneRidge learns the logarithm of one penalty ½λ‖w‖².
func oneRidge(rng random) *model {
	logistic, features := rng.oneIn(2), rng.size(3, 30)
	if !logistic && rng.oneIn(4) {
		features = rng.size(30, 80)
	}
	m, t := regression(rng, features, logistic)
	m.penalise(0, 1, m.learn(logPenalty(ridgeFor(t.typicalDeviation(0, 1)), penaltyReach, penaltyReach)), one, halfSquare)
	return m
}

// manyRidges learns the logarithm of a penalty for each feature or each group of
// features. Many of the best penalties are 0 or ∞.
func manyRidges(rng random) *model {
	logistic, features := rng.oneIn(2), rng.size(4, 30)
	groups := features
	switch {
	case rng.oneIn(10):
		logistic, features = false, rng.size(85, 100)
		groups = features
	case rng.oneIn(3):
		groups = rng.size(2, features/2)
	}
	m, t := regression(rng, features, logistic)
	for k := range groups {
		m.penalise(k, groups, m.learn(logPenalty(ridgeFor(t.typicalDeviation(k, groups)), penaltyReach, penaltyReach)), one, halfSquare)
	}
	return m
}

// rawRidge learns up to four penalties themselves, which a bound keeps from
// turning negative.
func rawRidge(rng random) *model {
	features := rng.size(4, 30)
	m, t := regression(rng, features, rng.oneIn(2))
	groups, least := rng.size(1, 4), 0.0
	if rng.oneIn(2) {
		least = rng.logUniform(1e-6, 1e-1)
	}
	for k := range groups {
		// The variances of a group's features reach 1e-8 of the typical one at the least.
		e := entry{form: multiple, typical: ridgeFor(t.typicalDeviation(k, groups)), min: least, centre: 1, below: 8, above: 8, knee: 1e-8}
		m.penalise(k, groups, m.learn(e), one, halfSquare)
	}
	return m
}
