package quasinewton

import (
	"cmp"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds the iteration that surveys φ, and draws the verdict from it.

// A record is what the surveys so far have shown.
type record struct {
	surveys   int
	descended bool    // whether a verified value of φ has been clearly higher than at x
	products  int     // since the last
	surveyed  float64 // progress.gained at the last
	// How many in a row have found that φ has not visibly fallen since the one
	// before, and how many that it has fallen little and x is at a cliff.
	fruitless, cornered int
	// The highest rise of a short move against its slopes, and ‖∇φ‖ at the time. It
	// is forgotten once the gradient has shrunk, which a wrong one does not.
	rise, riseGradient float64
	stiffness          float64 // the change in φ if each entry were to double, by its curvature
}

const (
	// maxSurveys ends a run that is still creeping on.
	maxSurveys = 40
	// polish is how much smaller than negligible the fall must be that is left where
	// φ curves. There it costs few iterations, and on an asymptote many.
	polish = 1000
	// loud is more relative noise than a sum in float32 has.
	loud = 1e-5
)

// inspect is the iteration that surveys φ around x.
func (a *Solver) inspect() error {
	if passed, err := a.audit(); !passed {
		return err
	}
	if a.noise > loud*math.Abs(a.spare.Phi) { // it may date from a far higher φ, so measure it again
		a.noise, a.refused = 0, true
	}
	recent := 0.0
	if a.due {
		recent = min(a.recent, a.gained/margin)
	}
	found, err := a.survey.run(a.spare, a.negligible(), recent)
	switch {
	case err != nil:
	case found.gain > 0:
		err = a.confirm(&found)
	case found.level && !found.rose && a.surveys == 0:
		err = a.lookBack(&found)
	}
	if err != nil {
		return err
	}

	a.adopt()
	a.descended = a.descended || found.rose || a.surveys > 0 && a.below(a.current, a.anchor.Values)
	found.blocked = found.blocked || a.current.Unsolvable
	a.noise = cmp.Or(found.noise, a.noise)
	a.state.Last = core.Event{Outcome: core.Surveyed}
	a.survey.teach(a.measured, a.radius)
	kernel.Copy(a.model.scale, a.measured)
	base, located := a.current.Values, !a.due && a.refusals == 0
	reason := a.diagnose(found)
	if found.gain > 0 {
		a.state.Last.Move = vec.Norm(a.move)
		a.advance(found.gain)
	}
	a.moor()
	switch a.status = a.conclude(found, base, located); {
	case a.status != core.Stalled:
	case a.flat(found, base):
		a.reason = core.Flat
	default:
		a.reason = reason
	}
	a.resume()
	return nil
}

// conclude updates the record, and returns the verdict if it is time for one.
// located is whether the moves themselves had shrunk to nothing.
func (a *Solver) conclude(found findings, base implicit.Values, located bool) core.Verdict {
	rounding, fallen := a.rounding(a.current), a.gained-a.surveyed
	uncertainty := 2 * (rounding + base.Error)
	if a.fruitless++; fallen > max(found.negligible/polish, uncertainty) {
		a.fruitless = 0
	}
	switch atCliff := a.cliff > 10*uncertainty || found.blocked || found.jumped || found.unexplained; {
	case !atCliff:
		a.cornered = 0
	case fallen > a.gained/1000:
		a.cornered = 1
	default:
		a.cornered++
	}
	// If the curvature shows that the start was distant, the survey asked too little.
	asked := a.negligible()
	a.stiffness = found.stiffness
	lax := a.negligible() < asked/100

	left, exhausted := max(found.gain, found.promise), a.fruitless >= 2
	sound := a.cornered == 0 && a.rise <= 10*uncertainty && !(found.contradicted && left > found.negligible) &&
		unsolved(base) <= a.excused(found.negligible) && a.quiet(base, left)
	switch {
	case found.unfinished:
		return 0
	case a.flat(found, base), a.cornered >= 2:
		return core.Stalled
	case sound && left <= found.negligible/polish && !lax && (located || fallen <= found.negligible),
		// Small cliffs pass for noise, but leave a slope that a minimum would not have.
		sound && left <= max(uncertainty, found.negligible) && (exhausted || a.surveys+1 >= maxSurveys) && !a.steep():
		return core.Converged
	case exhausted:
		return core.Stalled
	}
	return 0
}

// flat reports whether x is on level ground that it never came down to. The run's fall
// may be the error of its first, rough solves, so higher ground must have been verified too.
func (a *Solver) flat(found findings, base implicit.Values) bool {
	rounding := a.rounding(a.current)
	stayed := a.gained <= 2*(rounding+base.Error)
	unseen := !found.rose && found.gain <= max(found.negligible, rounding)
	// A slope that no value bears out may be rounding error.
	return found.level && (stayed || unseen && !a.descended) || stayed && unseen && !found.anchored && !found.jumped && !found.blocked
}

// quiet reports whether the noise in φ is small enough for a minimum to show. After a
// start at an answer where φ is zero, only the curvature gives it a measure.
func (a *Solver) quiet(base implicit.Values, left float64) bool {
	return a.noise <= loud*max(math.Abs(base.Phi), a.gained) || left == 0 && core.Finite(a.stiffness) && a.noise <= loud/10*a.stiffness
}

// steep reports whether the slopes at x, over the size of x, promise a visible share
// of φ's fall. After a start at the answer there is none, and φ itself must serve.
func (a *Solver) steep() bool {
	promise := 0.0
	for i, h := range a.projected(a.change, a.current) {
		promise += math.Abs(h * a.current.X[i])
	}
	if size := math.Abs(a.current.Phi); a.gained < 1e-9*size {
		return promise > 1e-6*size
	}
	return promise > 1e-4*a.gained
}

// resume starts a new watch after a survey, with more accurate solves.
func (a *Solver) resume() {
	futile := a.surveys+1 >= maxSurveys || a.laborious(a.products) && a.gained-a.surveyed <= 1e-3*a.gained
	a.surveys, a.surveyed, a.products, a.watch = a.surveys+1, a.gained, 0, watch{}
	a.refusals, a.trim = 0, 1
	a.ceiling = min(a.ceiling, max(a.ceiling/100, careful))
	a.shrink = min(a.shrink, a.ceiling)
	if a.status == 0 && futile {
		a.status, a.reason = core.Stalled, core.SlowProgress
	}
}

// diagnose names what would keep a run from the fall that its gradient promises.
func (a *Solver) diagnose(found findings) core.Reason {
	switch refusing := a.refusals > 0; {
	case refusing && a.refusal == core.SolveFailed, math.IsInf(a.cliff, 1), found.blocked:
		return core.LowerFailed
	case found.noise > 1e-10*math.Abs(a.current.Phi) && max(a.rise, a.cliff) <= 100*found.noise:
		return core.Noise
	case refusing && a.refusal == core.Contradicted, a.cliffs > 0, a.rise > 0, found.contradicted, found.jumped, found.unexplained:
		return core.Inconsistent
	}
	return core.Noise
}
