package suite

// spring returns the energy, for unit stiffness, of a spring of length u and rest
// length q. Its force at the stretch e is e + hardening·e³.
func spring(hardening float64) shape {
	return func(u, q float64) (s, su, suu, sq, suq float64) {
		e := u - q
		h := hardening * e * e
		su, suu = e*(1+h), 1+3*h
		return e * e * (0.5 + h/4), su, suu, -su, -suu
	}
}

// springs fits the stiffnesses (N/m) and the common rest length (m) of a hanging
// chain, with up to 12 kinds of spring, to the depths of its masses.
func springs(rng random) *model {
	kinds := rng.size(1, 12)
	n := 2*kinds + rng.size(3, 30)
	b := newFit(rng, n)
	stiffness, length := rng.logUniform(1e2, 3e6), rng.logUniform(0.03, 1)
	stretch := length * rng.logUniform(0.05, 0.5) // of the top spring
	about, energy := "linear", spring(0)
	if !rng.oneIn(3) {
		about, energy = "hardening", spring(rng.logUniform(0.1, 3)/(stretch*stretch))
	}
	restLength, first := b.constant(multiple, length, 0.5), len(b.entries)+1
	for range kinds {
		b.constant(multiple, stiffness*rng.logUniform(0.5, 2), 3)
	}
	trueLength, _ := b.entries[0].parameter(b.truth[0])
	rest := make([]float64, n)
	for i := range rest {
		rest[i] = float64(i+1) * trueLength
		b.g.add(term{weight: 1, p: first + i%kinds, q: restLength, shape: energy, row: difference(i, i-1)})
		b.g.add(term{weight: -stiffness * stretch / float64(n) * rng.uniform(0.5, 1.5), shape: linear, row: single(i), target: rest[i]})
	}
	return b.read(about, rest)
}
