package suite

import (
	"fmt"
	"math"
)

// diode is the integral of Shockley's current e^(u/q) − 1, for a unit saturation
// current, at the voltage u and the thermal voltage q.
func diode(u, q float64) (s, su, suu, sq, suq float64) {
	z := u / q
	su = math.Expm1(z)
	e := math.Exp(z)
	return q*su - u, su, e / q, su - z*e, -z * e / q
}

// diodes fits a ladder of series resistors (Ω) to its node voltages under several
// supplies. Each node leaks to ground through a known resistor and a diode, whose
// saturation current is learnt as a logarithm, and in half of the models its thermal
// voltage (V) too. A long move of y overflows g.
func diodes(rng random) *model {
	nodes, supplies := rng.size(1, 6), rng.size(4, 9)
	b := newFit(rng, nodes*supplies)
	resistance, thermal := rng.logUniform(1e2, 1e6), rng.uniform(0.026, 0.052)
	for range nodes {
		b.constant(reciprocal, resistance*rng.logUniform(0.5, 2), 2)
	}
	// At 0.6 V a diode carries what a resistor does at 1 V.
	saturation := b.constant(logarithm, math.Exp(-0.6/thermal)/resistance, 5)
	voltage, junction := one, fixed(diode, thermal)
	if rng.oneIn(2) {
		voltage, junction = b.constant(multiple, thermal, 0.5), diode
	}
	for s := range supplies {
		for k := range nodes {
			i := s*nodes + k
			series := term{weight: 1, p: 1 + k, shape: halfSquare, row: difference(i, i-1)}
			if k == 0 {
				series.row, series.target = single(i), 0.3*math.Pow(20, float64(s)/float64(supplies-1))
			}
			b.g.add(series)
			b.g.add(term{weight: 0.1 / resistance, shape: halfSquare, row: single(i)})
			b.g.add(term{weight: 1, p: saturation, q: voltage, shape: junction, row: single(i)})
		}
	}
	return b.read(fmt.Sprintf("%d nodes", nodes), make([]float64, b.ny))
}
