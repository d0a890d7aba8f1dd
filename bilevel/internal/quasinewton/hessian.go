package quasinewton

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds the parts of a survey that move several entries together.

// coupled reports whether entry i takes part in a solve: it is of the kind in hand,
// and has room on both sides.
func (s *survey) coupled(i int) bool {
	lo, hi := s.solver.state.Bounds.Of(i)
	x, t := s.base.X[i], math.Abs(s.step[i])
	return s.terrain[i].kind == s.together && lo <= x-t && x+t <= hi
}

// Precondition gives every coupled entry the same curvature, and drops the others.
func (s *survey) Precondition(z, residual engine.Vector) {
	dst, r := z.Write(), residual.Read()
	for i, t := range s.step {
		if dst[i] = 0; s.coupled(i) {
			dst[i] = t * (t * r[i] / s.energy)
		}
	}
}

// probeShare returns the multiple of d that goes as far as one probe.
func (s *survey) probeShare(d []float64) float64 {
	most := 0.0
	for i, t := range s.step {
		if d[i] != 0 {
			most = max(most, math.Abs(d[i]/t))
		}
	}
	return 1 / most
}

// MulVec multiplies by the Hessian of φ, as a difference of gradients.
func (s *survey) MulVec(product, direction engine.Vector) {
	dst, v := product.Write(), direction.Read()
	share := s.probeShare(v) * s.fraction
	if _, ok := s.probe(share, v); !ok {
		dst[0] = math.NaN()
		return
	}
	kernel.Copy(dst, s.solver.trial.H)
	core.ScaledDifference(dst, 1/share, s.base.H)
}

// maxConjugate limits the steps of conjugate gradients, each of which is an evaluation.
const maxConjugate = 40

// newton tries the Newton step, and reports whether it has found a gain.
func (s *survey) newton() bool {
	// A difference is the more exact the shorter it is, until it nears the resolution.
	s.fraction, s.together = 1e-3, curved
	for i, t := range s.step {
		if s.long[i] = 0; s.coupled(i) {
			s.long[i] = -s.base.H[i]
			s.fraction = min(max(s.fraction, 10*s.resolution*math.Abs(s.base.X[i]/t)), 1)
		}
	}
	promise, flat := s.conjugate(1)
	if s.gain > 0 {
		return true
	}
	kernel.Copy(s.newtonStep, s.short)
	d, least := s.newtonStep, s.negligible/polish
	for share, tries := min(1, s.allowed(d)), 0; promise > least && tries < maxQuarterings && 2*share*promise > least; share, tries = share/4, tries+1 {
		c, ok := s.probe(share, d)
		if ok && s.takes(c, max(least, modelledShare*c.start)) {
			return s.extend(c, share, d)
		}
		// Where minima are not isolated, the promise is a quotient of two errors.
		if ok && flat && c.end <= 0 && c.start <= 4*least {
			return false
		}
	}
	s.promise += promise
	return false
}

// finish takes the Newton step after all. Its gain is negligible, but it is a digit
// or two of x.
func (s *survey) finish() {
	if s.promise > 0 && s.allowed(s.newtonStep) >= 1 {
		if c, ok := s.probe(1, s.newtonStep); ok {
			s.takes(c, modelledShare*math.Abs(c.start))
		}
	}
}

// saddle looks for negative curvature where the gradient does not point, and
// reports whether it has found a gain. Entries that are level one by one may fall
// together, as the factors of a product do from zero.
func (s *survey) saddle(among kind) bool {
	if s.together = among; among == level {
		s.fraction = 1
		for i, t := range s.terrain {
			if t.kind == level {
				s.step[i] = 1e-3 * s.solver.radius[i]
			}
		}
	}
	core.Generic(s.long, 1)
	for i, t := range s.step {
		if s.long[i] *= s.energy / t; !s.coupled(i) {
			s.long[i] = 0
		}
	}
	s.conjugate(2) // one entry's curvature is known from its walk
	return s.gain > 0
}

// conjugate solves H d = r by conjugate gradients, if at least so many entries are
// coupled. r is s.long, and d is s.short. It follows any direction without positive
// curvature, and stops if that gains something. It returns ½rᵀd, and whether it met one.
func (s *survey) conjugate(least int) (promise float64, flat bool) {
	c, d, r := s.hessian, s.short, s.residual
	kernel.Clear(d)
	count := 0
	for i := range d {
		if s.coupled(i) {
			count++
		}
	}
	if count < least {
		return 0, false
	}
	c.Use(s)
	c.Start(r)
	// Differences are inexact, so it takes more steps than there are entries.
	const shrink, exact = 1e-4, 1e-6
	for k, goal := 0, shrink*c.Size(); k < min(count+count/2, maxConjugate) && c.Size() > goal; k++ {
		pap := c.Multiply(s)
		if !core.Finite(pap) {
			break
		}
		if c.Flat(exact) {
			if flat = true; s.follow(c.P.Read()) || pap <= 0 {
				break
			}
		}
		alpha := c.Square() / pap
		promise += alpha * c.Square() / 2
		vec.Axpy(d, alpha, c.P.Read())
		c.Advance(r, alpha)
	}
	return promise, flat
}

// maxQuarterings factors of four span the lengths from a difference to well beyond the run's own moves.
const maxQuarterings = 16

// allowed returns the largest multiple of d that Options.MaxMove allows.
func (s *survey) allowed(d []float64) float64 {
	share := math.Inf(1)
	for i, e := range d {
		share = min(share, s.solver.longest(i)/math.Abs(e))
	}
	return share
}

// follow goes downhill along a direction in which φ does not curve upwards, until
// it has gained something or turns up after all.
func (s *survey) follow(d []float64) bool {
	sign, most := -math.Copysign(1, vec.Dot(s.base.H, d)), s.allowed(d)
	for share, tries := s.fraction*s.probeShare(d), 0; tries < maxQuarterings && share <= most; share, tries = 4*share, tries+1 {
		c, ok := s.probe(sign*share, d)
		// A gain that the values cannot show would pass for none.
		if ok && s.takes(c, max(s.negligible, 4*c.uncertainty())) {
			return s.extend(c, sign*share, d)
		}
		if !ok || c.end <= 0 {
			break
		}
	}
	return false
}

// extend doubles the move that has just been taken for as long as φ falls on steadily.
func (s *survey) extend(c comparison, share float64, d []float64) bool {
	const doublings = 40
	steady := func() bool {
		return c.fall > max(c.uncertainty(), s.negligible) && (c.end > c.gain()/2 || s.unexplained)
	}
	for k := 0; k < doublings && steady() && 2*math.Abs(share) <= s.allowed(d); k++ {
		gain := s.gain
		next, ok := s.probe(2*share, d)
		if s.gain = 0; !ok || !s.takes(next, gain+max(c.end, gain/2)/4) {
			c, ok = s.probe(share, d)
			return ok && s.takes(c, 0)
		}
		c, share = next, 2*share
	}
	return true
}
