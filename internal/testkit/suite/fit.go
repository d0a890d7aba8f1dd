package suite

import (
	"math"
	"slices"
)

// A fit builds a model whose y is a physical equilibrium in SI units, and whose x
// holds the constants that are to be found from readings of y.
type fit struct {
	*model
	rng random
	// Positive constants are logarithms, bounded, or neither. In the last case a
	// long move leaves g without a minimum.
	logarithms, bounded bool
}

func newFit(rng random, ny int) *fit {
	style := rng.IntN(3)
	return &fit{model: emptyModel(ny), rng: rng, logarithms: style == 0, bounded: style == 1}
}

// constant adds a positive constant whose true value is near the typical one, and
// whose start is within a factor of e^reach. Its parameter is the constant itself,
// or its inverse if f is reciprocal.
func (b *fit) constant(f form, typical, reach float64) int {
	e := entry{form: f, typical: typical, min: math.Inf(-1), centre: 1, below: reach, above: reach, knee: 1e-2, positive: true}
	switch {
	case f == logarithm || b.logarithms:
		if f == reciprocal {
			e.typical = 1 / typical
		}
		e.form, e.centre, e.positive = logarithm, 0, false
	case b.bounded:
		e.min = math.Exp(-reach - 1)
	}
	b.truth = append(b.truth, e.away(reach*b.rng.uniform(-0.25, 0.25)))
	return b.learn(e)
}

// pull returns the shape ½(q/centre − 1)², a prior on a parameter.
func pull(centre float64) shape {
	return func(_, q float64) (s, su, suu, sq, suq float64) {
		d := q/centre - 1
		return d * d / 2, 0, 0, d / centre, 0
	}
}

// read makes f the half sum of the squared errors of y against the true
// equilibrium. The range of φ is taken as the misfit of readings that are wrong by
// a tenth of their distance from rest, the y of a system with no load. Half of the
// fits have exact readings, so that the least φ is 0. The others have noise, and
// half of those a weak prior, through which f depends on x directly.
func (b *fit) read(about string, rest []float64) *model {
	y := slices.Clone(rest)
	if !newNewton(b.model).solve(b.truth, y) {
		panic("suite: the true constants of a fit have no equilibrium")
	}
	for i, v := range y {
		b.scale += 0.01 * (v - rest[i]) * (v - rest[i]) / 2
	}
	b.about = about + ", exact readings"
	var noise float64
	if b.rng.oneIn(2) {
		b.about, noise = about+", noisy", b.rng.logUniform(0.01, 0.5)*math.Sqrt(2*b.scale/float64(b.ny))
	}
	for i, v := range y {
		b.f.add(term{weight: 1, shape: halfSquare, row: single(i), target: v + noise*b.rng.NormFloat64()})
	}
	if noise > 0 && b.rng.oneIn(2) {
		b.about += ", prior"
		for i, e := range b.entries {
			centre, _ := e.parameter(e.centre)
			b.f.add(term{weight: noise * noise, q: i + 1, shape: pull(centre), row: single(-1)})
		}
	}
	if b.logarithms {
		b.about += ", logarithms"
	}
	if b.rng.oneIn(2) {
		b.y0 = rest
	}
	return b.model
}
