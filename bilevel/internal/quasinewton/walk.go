package quasinewton

import (
	"cmp"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds the first part of a survey, which seeks for each entry the step
// at which its slope has changed by the survey's energy.

// terrain is what a walk has found along one entry.
type terrain struct {
	kind     kind
	downhill bool // at the walk's end, and steeply enough to matter
	steepens bool // whether its slope there is far steeper than at the start
	drops    bool // whether φ was clearly lower at the long end of its bracket
	died     bool // whether the slope had vanished at the last probe
	reversed bool // whether the walk goes against the gradient, having found nothing with it
}

type kind uint8

const (
	walking   kind = iota
	held           // against a bound
	curved         // the step has the survey's energy
	asymptote      // the slope has died away first
	edge           // a bound, Options.MaxMove, a failure or a jump has come first
	level          // there is no slope, near or far
)

// groups returns into how many groups n entries are cut. A group's entries walk
// at once, so a long x costs no more evaluations than a short one.
func groups(n int) int {
	if n <= few {
		return n
	}
	return 8
}

// coarsest is the usual resolution, which leaves a
// difference of gradients half its digits.
const coarsest = 1e-7

// A phase is one of the three parts of the walks.
type phase int

const (
	calibrating phase = iota // one probe, which may raise the energy for all
	grouped                  // a few, which settle any entry along which φ is a parabola
	final                    // the rest lie on plateaus, and go on alone if x is not too long
)

// rounds is the most probes of each phase. The last allows for a scale that is wrong
// by 1e30, and then a bisection.
var rounds = [...]int{calibrating: 1, grouped: 5, final: 60}

// maxAlone is the longest x whose entries may each take evaluations of their own.
const maxAlone = 512

// walkAll sets every entry's step and terrain.
func (s *survey) walkAll() {
	s.setOut()
	nx := len(s.step)
	for _, p := range [...]phase{calibrating, grouped, final} {
		n := groups(nx)
		if p == final && nx <= maxAlone {
			n = nx
		}
		for g := range n {
			for range rounds[p] {
				if !s.walk(g, n, p) {
					break
				}
			}
		}
	}
	s.level = true
	for i, x := range s.base.X {
		t := &s.terrain[i]
		if lo, hi := s.solver.state.Bounds.Of(i); t.reversed && !t.downhill && lo < x && x < hi {
			t.kind = level // and what lies behind it is higher
		} else if t.kind == walking {
			t.kind = edge
		}
		s.anchored = s.anchored || t.kind == curved || t.kind == held
		s.level = s.level && !s.anchored && !t.downhill
		if t.kind == curved {
			s.stiffness += s.energy * (x / s.step[i]) * (x / s.step[i])
		}
	}
	s.stiffness = cmp.Or(s.stiffness, math.Inf(1))
}

// setOut gives each entry its first step, downhill.
func (s *survey) setOut() {
	a, x, h := s.solver, s.base.X, s.base.H
	// Start from where the model puts the survey's energy, but stay close.
	guess := math.Inf(1)
	if a.model.count > 0 && s.energy > 0 {
		vec.Mul(a.change, a.model.u[0], a.model.scale)
		guess = math.Sqrt(s.energy*a.model.su[0]) / vec.Norm(a.change)
	}
	for i := range x {
		size := math.Abs(x[i])
		if size == 0 {
			size = a.radius[i]
		}
		length := min(max(min(guess*a.model.scale[i], 1e-4*size), s.resolution*math.Abs(x[i]), core.Tiny), a.longest(i))
		s.terrain[i], s.step[i], s.short[i], s.long[i] = terrain{}, math.Copysign(length, -h[i]), 0, math.Inf(1)
		if s.room(i) == 0 {
			s.terrain[i].kind = held
			if h[i] == 0 {
				s.turn(i)
			}
		}
	}
}

// room returns how far entry i may go in the direction of its step.
func (s *survey) room(i int) float64 {
	lo, hi := s.solver.state.Bounds.Of(i)
	if s.step[i] > 0 {
		return min(hi-s.base.X[i], s.solver.longest(i))
	}
	return min(s.base.X[i]-lo, s.solver.longest(i))
}

// turn starts entry i on a walk in the other direction, if it has not had one.
func (s *survey) turn(i int) {
	if s.terrain[i].reversed {
		return
	}
	length := max(math.Abs(s.base.X[i])/16, math.Abs(s.step[i])/16)
	if s.terrain[i].kind != asymptote {
		length = max(math.Abs(s.base.X[i])/16, s.solver.radius[i])
	}
	if s.step[i] = math.Copysign(length, -s.step[i]); s.room(i) > 0 {
		s.terrain[i], s.short[i], s.long[i] = terrain{reversed: true}, 0, math.Inf(1)
	}
}

// walk takes one probe for the entries first, first + stride, … that are still
// walking, and reports whether there were any.
func (s *survey) walk(first, stride int, p phase) bool {
	count := 0
	for i := first; i < len(s.step); i += stride {
		if s.terrain[i].kind == walking {
			count++
		}
	}
	if count == 0 || s.solver.state.Cause != nil {
		return false
	}
	d := s.solver.change
	kernel.Clear(d)
	for i := first; i < len(d); i += stride {
		if s.terrain[i].kind == walking {
			s.step[i] = math.Copysign(min(math.Abs(s.step[i]), s.room(i)), s.step[i])
			d[i] = s.step[i]
		}
	}
	c, ok := s.probe(1, d)
	s.rose = s.rose || ok && -c.fall > c.uncertainty()
	top, total := 0.0, 0.0
	for i := first; ok && i < len(d); i += stride {
		if d[i] != 0 {
			e := s.energyOf(i)
			top, total = max(top, e), total+e+math.Abs(d[i]*s.base.H[i])
			if p == calibrating && (s.energy == 0 || math.Abs(d[i]) <= s.resolution*math.Abs(s.base.X[i])) {
				s.energy = max(s.energy, e)
			}
		}
	}
	// A change in value that the slopes do not explain has happened in between.
	leapt := ok && math.Abs(c.fall) > c.uncertainty()+10*(total+s.energy)
	s.unexplained = s.unexplained || leapt && total == 0 && s.solver.stride(s.base.X) < near
	if fall := c.fall - c.uncertainty(); ok && !leapt && fall > s.negligible {
		s.offered = max(s.offered, fall)
	}
	alone := count == 1 || p == final
	// Far from its start, a slope may have had only the last of the way to act.
	most := math.Inf(1)
	if count == 1 {
		most = 16 * (math.Abs(c.fall) + math.Abs(c.start) + c.uncertainty())
	}
	for i := first; i < len(d); i += stride {
		long := s.long[i]
		switch {
		case d[i] == 0:
		case (!ok || leapt) && !alone: // who is to blame is not known
			s.step[i] /= 16
		case !ok || leapt:
			s.retreat(i, !ok)
		case top <= 100*s.energy || s.energyOf(i) >= top/100: // else it feels only the others
			if s.adjust(i, min(s.energyOf(i), most), p != calibrating, alone); !alone { // a bracket may be the others' doing
				s.short[i], s.long[i] = 0, math.Inf(1)
			}
		}
		t := &s.terrain[i]
		if count == 1 && d[i] != 0 && s.long[i] < long {
			t.drops = ok && c.fall > c.uncertainty()+s.energy
		}
		if d[i] != 0 && t.drops && (t.kind == edge || t.kind == curved && t.steepens) {
			s.step[i], t.downhill = math.Copysign(s.long[i], s.step[i]), true
		}
	}
	return true
}

// energyOf returns entry i's part in the last probe. Its slope counts a little, so
// that a straight line has an end too.
func (s *survey) energyOf(i int) float64 {
	h := s.base.H[i]
	return math.Abs(s.step[i]) * max(math.Abs(s.solver.trial.H[i]-h), math.Abs(h)/100)
}

// retreat shortens the step of an entry whose probe has gone too far to tell anything.
func (s *survey) retreat(i int, failed bool) {
	length := math.Abs(s.step[i])
	s.long[i] = length
	// Away from zero, a failure with no slope before it is only an overflow.
	fall := -s.step[i] * s.base.H[i]
	overflow := failed && fall <= silent*s.energy && s.short[i] > 0 && s.step[i]*s.base.X[i] > 0
	if s.aim(i, length/16) && !overflow {
		return
	}
	t := &s.terrain[i]
	t.kind = edge
	fall = -s.step[i] * s.base.H[i]
	if t.drops {
		return
	}
	if t.downhill = fall > s.negligible; t.downhill {
		s.promise, s.blocked, s.jumped = s.promise+fall, s.blocked || failed, s.jumped || !failed
		s.step[i] /= 2 // at the very edge, y is about to lose its minimum
	} else {
		s.turn(i)
	}
}

// aim sets the next step of entry i, within its bracket. If that has closed, it
// sets the short end and reports false.
func (s *survey) aim(i int, length float64) bool {
	short, long := s.short[i], s.long[i]
	// The far side of a plateau may be narrow beside the plateau itself.
	closed := 1.02
	if short*math.Abs(s.base.H[i]) <= max(silent*s.energy, s.negligible) {
		closed = 1 + 10*coarsest
	}
	open := long > closed*short && long > core.Roundoff*math.Abs(s.base.X[i])
	switch {
	case !open:
		length = cmp.Or(short, long)
	case short > 0 && !math.IsInf(long, 1) && !(length > short*1.01 && length < long/1.01 && long > 8*short):
		length = math.Sqrt(short) * math.Sqrt(long)
	}
	s.step[i] = math.Copysign(length, s.step[i])
	return open
}

// silent is the share of the survey's energy below which a slope may be nothing
// but the error of the solves.
const silent = 1e-8

// adjust sets the next step of entry i from the energy e of its last probe, or ends its walk. An
// entry that has company may end only as curved, and only once the energy is settled.
func (s *survey) adjust(i int, e float64, settled, alone bool) {
	t, length, size := &s.terrain[i], math.Abs(s.step[i]), math.Abs(s.base.X[i])
	// The falls that the slopes at the two ends predict over the step.
	start, end := -s.step[i]*s.base.H[i], -s.step[i]*s.solver.trial.H[i]
	t.steepens = end > 10*math.Abs(start)
	t.downhill = end >= 0 && s.matters(max(start, end))
	factor := min(max(math.Sqrt(s.energy/e), 0.01), 100) // right for a parabola
	straight := math.Abs(end-start) < math.Abs(start)/100
	// A plateau that x has strayed onto ends back towards zero.
	homeward := s.step[i]*s.base.X[i] < 0
	// A parabola's slope passes through so narrow a band too rarely to matter.
	died := start > 0 && math.Abs(end) <= start*1e-4
	again := t.died
	switch t.died = died; {
	case died && !again && start <= 10*s.negligible && 2*length < min(s.long[i], s.room(i)):
		// Too little may have been gained for x to follow, but past an inflection the slope revives.
		s.short[i], s.step[i] = length, 2*s.step[i]
		return
	case died && s.matters(start) && math.Abs(end) <= start*1e-9 && length > s.resolution*size:
		// It died long before, and a move this far would lose the entry.
		if s.long[i] = length; !s.aim(i, length/4) {
			t.kind = edge
		}
		return
	case died && (s.matters(start) || alone && (e > silent*s.energy || !homeward)):
		// Going on until the slope has fallen by e⁵ leaves little to gain.
		s.step[i] *= 5 / math.Log(start/max(math.Abs(end), start*1e-9))
		if t.kind, t.downhill = asymptote, s.matters(start); !t.downhill {
			s.turn(i)
		}
		return
	case e > 0 && e >= s.energy/8 && (e <= 8*s.energy || length <= s.resolution*size):
		if !settled {
			return
		}
		if (alone || len(s.step) <= few) && start > 0 { // the fall to the bottom of its parabola
			s.offered = max(s.offered, start*min(start/math.Abs(start-end)/2, 1))
		}
		if t.kind = curved; end < 0 && !straight {
			s.step[i] *= min(max(factor, 1.0/3), 3, s.room(i)/length)
		}
		return
	case e > s.energy:
		s.long[i] = length
		if !s.aim(i, max(length*factor, s.resolution*size)) {
			t.kind = edge
		}
		return
	case length >= s.room(i):
		t.kind = edge
		if length == s.solver.longest(i) && end > start && start > 0 {
			t.downhill, s.unfinished = true, true
		} else if e <= silent*s.energy {
			s.turn(i)
		}
		return
	case e <= silent*s.energy && !straight:
		if length >= max(4*size, 16*s.solver.radius[i], 16*s.solver.unit(i)) && alone {
			t.kind = level
			s.turn(i)
			return
		}
		factor = max(2, min(100, size/length/4))
	case start*end > 0 && end/start > 1.1: // an exponential reaches the energy here
		factor = min(factor, 4, 1+math.Log(s.energy/e)/math.Log(end/start))
	case start*end > 0:
		factor = min(factor, max(4, 1/math.Abs(1-end/start)))
	}
	if length < 2*size { // so as not to leap over all that there is
		factor = min(factor, max(2, size/length/4))
	}
	s.short[i] = length
	if !s.aim(i, length*factor) {
		t.kind = edge
	}
}

// matters reports whether a fall is worth having, if every entry offers as much.
func (s *survey) matters(fall float64) bool { return fall > s.negligible/float64(len(s.step)) }
