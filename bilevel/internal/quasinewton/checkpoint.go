package quasinewton

import (
	"errors"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/envelope"
)

var errState = errors.New("the state of its quasi-Newton solver is invalid")

// Transfer moves all but x, y and v, which are the State's.
func (a *Solver) Transfer(c *envelope.Codec) {
	if c.Version() == 1 {
		a.migrate(c)
		return
	}
	const most = math.MaxInt32 / 2 // with room to go on counting
	at, w := a.current, &a.window
	for _, flag := range []*bool{&a.evaluated, &a.restarting, &a.descended, &a.due, &a.refused} {
		c.Bool(flag)
	}
	envelope.Count(c, &a.status, core.Stalled)
	envelope.Count(c, &a.reason, core.SlowProgress)
	envelope.Count(c, &a.refusal, core.SolveFailed)
	for _, n := range []*int{&a.retreats, &a.refusals, &w.iterations, &a.since, &a.surveys, &a.products, &a.fruitless, &a.cliffs, &a.cornered} {
		envelope.Count(c, n, most)
	}
	c.Float(&a.shrink, &a.ceiling, &a.gained, &a.stiffness, &a.lowest, &a.bestGain, &a.noise, &a.trim,
		&w.gain, &w.travel, &w.gradient, &w.before, &a.surveyed, &a.rise, &a.riseGradient, &a.cliff, &a.recent, &a.anchor.fall)
	at.Transfer(c)
	a.anchor.Transfer(c)
	c.Floats(a.anchor.x)
	core.Transfer(c, a.anchor.y)
	c.Require((a.status == 0 || a.status >= core.Converged) && a.shrink > 0 && a.shrink <= a.ceiling && a.ceiling <= preconditioned, errState)
	c.Floats(at.H)
	c.Floats(a.radius)
	c.Floats(a.measured)
	c.Floats(a.heading)
	c.Floats(a.model.scale)
	envelope.Count(c, &a.model.count, len(a.model.s))
	a.model.transfer(c)
	a.eval.Transfer(c)
}

func (l *lbfgs) transfer(c *envelope.Codec) {
	for i := range l.count {
		c.Float(&l.su[i])
		c.Floats(l.s[i])
		c.Floats(l.u[i])
	}
}

// migrate reads version 1, and keeps its L-BFGS pairs. Its values of φ have no
// error bound and its verdict had no survey, so the run evaluates x anew and goes on.
func (a *Solver) migrate(c *envelope.Codec) {
	var count int
	for range 3 { // the stage, the status and the idle iterations
		envelope.Count(c, &count, math.MaxInt32/2)
	}
	envelope.Count(c, &a.model.count, 10)
	var scalars [18]float64
	c.Floats(scalars[:])
	c.Floats(a.current.H)
	a.model.transfer(c)
}
