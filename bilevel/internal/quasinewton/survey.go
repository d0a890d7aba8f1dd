package quasinewton

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/cg"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/vec"
)

// A survey measures φ around a point that seems to be a minimum. It looks in
// three ways, each of which sees what the gradient cannot:
//
//  1. It walks each entry downhill until φ bends, which gives the entry's scale,
//     and crosses a plateau to the slope behind it.
//  2. It takes a Newton step, by conjugate gradients on differences of the
//     hyper-gradient, which finds a narrow valley.
//  3. It does the same from a generic vector, which finds a saddle point.
//
// It changes nothing in the solver but trial and the scratch vectors.
type survey struct {
	solver *Solver
	base   *implicit.Point
	// energy is the change in φ that a probe should make. It is well above what is
	// negligible, so that noise in the gradient does not pass for curvature.
	energy     float64
	fraction   float64 // of a probe, that a difference takes
	resolution float64 // the shortest probe, relative to its entry
	offered    float64 // the greatest fall that a walk has seen, or that its parabola gives
	toil       int     // the products of the dearest probes
	findings

	together kind // of the entries that move together
	terrain  []terrain
	step     []float64 // of each entry's probe, with its sign
	// The bracket of each step during the walks, and then the Newton step and its residual.
	short, long []float64
	newtonStep  []float64
	hessian     *cg.Recurrence
	residual    engine.Vector // long, for hessian
}

// surveyVectors is how many vectors of x's length a survey holds. Its terrain is three quarters of one more.
const surveyVectors = 6

// findings is what a survey reports.
type findings struct {
	negligible   float64 // the gain that it took for none
	gain         float64 // of the move to Solver.trial, or 0
	promise      float64 // the fall that slopes and curvature predict
	stiffness    float64 // as in record; +Inf if no entry curves
	noise        float64 // in values of φ, or 0 if it was not measured
	jumped       bool    // downhill of an entry φ jumps up
	unexplained  bool    // φ has changed over a short move that has no slope
	level        bool    // no entry has any effect on φ
	anchored     bool    // φ curves along some entry, or a bound holds it
	rose         bool    // a walk has met a clearly higher φ
	blocked      bool    // downhill of an entry the lower problem could not be solved
	contradicted bool    // a value rose where the slopes fell
	unfinished   bool    // Options.MaxMove has cut short a walk that was getting steeper
}

func newSurvey(a *Solver) survey {
	n := len(a.radius)
	host := engine.New(nil, n)
	residual := host.Vector(n)
	return survey{
		solver: a, terrain: make([]terrain, n),
		step: core.Vector(n), short: core.Vector(n), long: residual.Edit(), newtonStep: core.Vector(n),
		hessian: cg.New(host, n), residual: residual,
	}
}

// margin is the ratio of a probe's energy to a negligible gain.
const margin = 1000

// run surveys base. recent is a gain that the run has been making.
func (s *survey) run(base *implicit.Point, negligible, recent float64) (findings, error) {
	a := s.solver
	s.base, s.energy, s.findings = base, max(margin*negligible, recent), findings{negligible: negligible}
	s.offered, s.toil = 0, 0
	if s.resolve(); a.refused {
		s.measureNoise()
	}
	if r := 100 * (a.rounding(base) + s.noise); a.gained <= r { // then nothing smaller is known to be real
		s.energy = max(s.energy, r)
	}
	s.walkAll()
	// The resolution of x may have raised the energy.
	s.negligible = max(negligible, min(s.energy/margin, a.settings.Tolerance*a.gained/100))
	if !s.slide() && !s.newton() && !s.saddle(curved) && !s.saddle(level) && s.promise <= s.negligible/polish && !s.lookAhead() {
		s.finish()
	}
	// At a kink the Newton step finds nothing, but the slopes have not vanished.
	s.promise = max(s.promise, s.offered)
	return s.findings, a.state.Halted()
}

// probe evaluates base.X + share·d into the solver's trial, and reports whether it could.
func (s *survey) probe(share float64, d []float64) (c comparison, ok bool) {
	a := s.solver
	a.place(s.base, share, d)
	a.eval.WarmStart(a.trial, s.base)
	want := implicit.Accuracy{Shrink: min(a.forcing(), careful), Error: math.Inf(1), Near: a.stride(s.base.X) < near}
	want.Certify = a.eval.Cheap() && !want.Near
	if !s.evaluate(want) {
		return c, false
	}
	c = s.compare()
	if !c.decided() && max(c.inexact, math.Abs(c.integral())) > s.negligible/polish {
		if !s.evaluate(implicit.Certain) {
			return c, false
		}
		c = s.compare()
	}
	if !c.decided() && c.inexact > s.energy {
		return c, false
	}
	// Both points are solved as well as they will be.
	c.rounding, c.inexact = c.uncertainty(), 0
	return c, true
}

// evaluate solves at trial. It gives up on a survey whose solves keep taking hundreds of Newton steps.
func (s *survey) evaluate(want implicit.Accuracy) bool {
	a := s.solver
	if a.laborious(s.toil) {
		s.blocked = true
		return false
	}
	before := a.state.Stats.HVPs
	err := a.eval.Evaluate(a.trial, want)
	if products := a.state.Stats.HVPs - before; a.laborious(50 * products) {
		s.toil += products
	}
	return err == nil
}

func (s *survey) compare() comparison {
	c := s.solver.compare(s.base)
	c.rounding += 2 * s.noise
	return c
}

// displace fills d with a generic move at the resolution. That is just long enough
// to change the rounding of a float32.
func (s *survey) displace(d []float64, seed uint64) {
	core.Generic(d, seed)
	for i, x := range s.base.X {
		d[i] *= min(4*s.resolution*math.Abs(x), s.solver.longest(i)/2)
	}
}

// resolve sets the resolution. An entry may be far larger than its own unit, as a
// time or a position is. Then φ changes much over the usual one, and not as a parabola.
func (s *survey) resolve() {
	const finest = 1e-13
	much, d := 1e-6*max(s.solver.gained, math.Abs(s.base.Phi)), s.short
	for s.resolution = coarsest; s.resolution > 10*finest; s.resolution /= 100 {
		s.displace(d, 0)
		whole, ok := s.probe(1, d)
		bend := whole.start - whole.end
		if ok && math.Abs(bend) <= much {
			return
		}
		if half, okToo := s.probe(0.5, d); ok && okToo && math.Abs(4*(half.start-half.end)-bend) <= math.Abs(bend)/100 {
			return
		}
	}
}

// measureNoise finds the noise in values of φ, by pairs of opposite probes. A cliff
// shows on one side alone or as a leap of y, and a wrong slope cancels between the two.
func (s *survey) measureNoise() {
	d, noise := s.short, 0.0
	for pair := range uint64(3) {
		s.displace(d, pair)
		ahead, ok := s.probe(1, d)
		ok = ok && !s.leapt()
		behind, okToo := s.probe(-1, d)
		if a, b := ahead.fall-ahead.integral(), behind.fall-behind.integral(); ok && okToo && !s.leapt() {
			// A miss that is small beside the change of slope is the trapezoid rule's own.
			if miss := min(math.Abs(a), math.Abs(b), math.Abs(a+b)); miss > math.Abs(ahead.start-ahead.end)/10 {
				noise = max(noise, 3*miss)
			}
		}
	}
	s.noise = noise
}

// leapt reports whether the last probe, which hardly moved x, has left y at another
// minimum of g. Where one is about to vanish, that can happen in every direction.
func (s *survey) leapt() bool {
	from, to := s.base.Y, s.solver.trial.Y
	return s.solver.eval.Scratch()[0].CombineNorm(1, to, -1, from) > near*max(from.Norm(), to.Norm())
}

// takes reports whether the last probe is a move worth making, and records it.
func (s *survey) takes(c comparison, least float64) bool {
	gain := c.gain()
	if gain != c.fall && s.solver.stride(s.base.X) >= near { // the trapezoid rule is for short moves
		gain = min(gain, c.end)
	}
	if slope := min(c.start, c.end); gain < 0 && slope > 0 && s.solver.stride(s.base.X) < near {
		s.contradicted, s.promise = true, max(s.promise, slope)
	}
	if gain > least && s.solver.trial.Phi <= max(s.solver.lowest, s.base.Phi)+c.uncertainty() {
		s.gain = gain
	}
	return s.gain > 0
}

// slide tries to move the entries whose walks ended downhill. Within a group the
// others may have lent one that slope, so it drops those that lose it, and tries again.
func (s *survey) slide() bool {
	a, d := s.solver, s.short
	least := s.negligible
	if s.unfinished {
		least = 0
	}
	for i, t := range s.terrain {
		if d[i] = 0; t.downhill {
			d[i] = s.step[i]
		}
	}
	const rounds = 5 // each drops about half of those that are wrong
	for k := 0; k < rounds && vec.Norm(d) > 0; k++ {
		c, ok := s.probe(1, d)
		if ok && s.takes(c, least) {
			s.unexplained = s.unexplained || c.fall > 10*(math.Abs(c.start)+math.Abs(c.end)+c.uncertainty()) && a.stride(s.base.X) < near
			return !s.unexplained || s.extend(c, 1, d)
		}
		dropped := false
		for i := range d {
			if ok && d[i]*a.trial.H[i] > 0 {
				d[i], dropped = 0, true
			}
		}
		if !dropped {
			if ok && c.gain() >= 0 {
				break
			}
			vec.Scale(d, 0.5, d)
		}
	}
	s.unfinished = false
	return false
}

// lookAhead makes the run's best move once more. A validation loss is often rugged,
// and modest moves stop in the first dip on the way down.
func (s *survey) lookAhead() bool {
	a := s.solver
	if a.eval.Cheap() && vec.Norm(a.heading) > 0 {
		if c, ok := s.probe(1, a.heading); ok && c.fall > c.uncertainty() {
			return s.takes(c, s.energy)
		}
	}
	return false
}

// teach sets the solver's scales and trust radii from the walks.
func (s *survey) teach(scale, radius []float64) {
	// The walks measure scales up to a common factor, and within a group only roughly.
	sum, count := 0.0, 0.0
	for i, t := range s.terrain {
		if t.kind == curved {
			sum, count = sum+math.Log(math.Abs(s.step[i])/scale[i]), count+1
		}
	}
	common, rough := math.Exp(sum/max(count, 1)), len(scale) > few
	for i, t := range s.terrain {
		length := math.Abs(s.step[i])
		switch ratio := length / (common * scale[i]); {
		case t.kind == held || t.kind == level || length == 0:
			continue
		case t.kind != curved:
			scale[i], radius[i] = min(scale[i], length/common), length/4
			continue
		case !rough || ratio > 10 || ratio < 0.1:
			scale[i] = length / common
		}
		if t.reversed || t.steepens { // the step is the width of a plateau, not of the slope behind it
			scale[i] /= 16
			radius[i] = length / 16
		} else {
			radius[i] = min(max(min(radius[i], 100*length), length, min(harmless*math.Abs(s.base.X[i]), 100*length)), s.solver.longest(i))
		}
	}
}
