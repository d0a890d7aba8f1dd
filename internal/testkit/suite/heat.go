package suite

import (
	"math"
	"slices"
)

const (
	ambient         = 293.0   // K
	stefanBoltzmann = 5.67e-8 // W/(m²·K⁴)
)

// radiation is the potential of the flux T⁴ − ambient⁴, at T = ambient + u. It is
// continued to negative T so as to stay convex.
func radiation(u, _ float64) (s, su, suu, sq, suq float64) {
	const a, a4 = ambient, ambient * ambient * ambient * ambient
	t := a + u
	if t < 0 {
		cube := math.Abs(t * t * t)
		return (cube*t*t-a4*a)/5 - a4*u, cube*t - a4, 4 * cube, 0, 0
	}
	// Expanded about the ambient temperature, where the plain form cancels.
	return u * u * (2*a*a*a + u*(2*a*a+u*(a+u/5))), u * (t + a) * (t*t + a*a), 4 * t * t * t, 0, 0
}

// heat fits a rod in steady state to its temperatures (K). A known power enters at
// one end, the other is held at the ambient temperature, and the sides lose heat by
// convection and, in half of the models, radiation. The constants are the
// conductivity of each zone (W/(m·K)), the film coefficient (W/(m²·K)) and, in half
// of the models, a source within the rod (W/m³).
func heat(rng random) *model {
	zones := rng.size(1, 8)
	n := 3*zones + rng.size(5, 35)
	if rng.oneIn(12) {
		zones, n = rng.size(15, 28), rng.size(120, 200)
	}
	b := newFit(rng, n)
	conductivity, film, radius := rng.logUniform(1, 400), rng.logUniform(5, 100), rng.logUniform(2e-3, 2e-2)
	area, perimeter := math.Pi*radius*radius, 2*math.Pi*radius
	// The rod is about as long as heat carries, so that every zone is warm.
	length := rng.uniform(0.7, 2) * math.Sqrt(conductivity*area/(film*perimeter))
	cell, power := length/float64(n), conductivity*area/length*rng.logUniform(20, 400)
	for range zones {
		b.constant(multiple, conductivity*rng.logUniform(0.5, 2), 3)
	}
	convection, source := b.constant(multiple, film, 3), one
	if rng.oneIn(2) {
		source = b.constant(multiple, power/(area*length), 2)
	}
	about, radiates := "convection", rng.oneIn(2)
	if radiates {
		about = "radiation"
	}
	for i := range n {
		conduction := term{weight: area / cell, p: 1 + i*zones/n, shape: halfSquare, row: difference(i, i-1)}
		if i == 0 {
			conduction.target = ambient
		}
		b.g.add(conduction)
		b.g.add(term{weight: perimeter * cell, p: convection, shape: halfSquare, row: single(i), target: ambient})
		if radiates {
			b.g.add(term{weight: stefanBoltzmann * perimeter * cell, shape: radiation, row: single(i), target: ambient})
		}
		if source != one {
			b.g.add(term{weight: -area * cell, p: source, shape: linear, row: single(i), target: ambient})
		}
	}
	b.g.add(term{weight: -power, shape: linear, row: single(n - 1), target: ambient})
	return b.read(about, slices.Repeat([]float64{ambient}, n))
}
