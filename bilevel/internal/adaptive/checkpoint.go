package adaptive

import (
	"errors"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/envelope"
)

// Transfer moves all but x, y and v, which are the State's.
func (a *Solver) Transfer(c *envelope.Codec) {
	const most = math.MaxInt32 / 2 // with room to go on counting
	it := a.now
	for _, flag := range []*bool{&it.evaluated, &it.open, &it.indefinite, &it.wasIndefinite, &it.solved, &it.started, &it.testing} {
		c.Bool(flag)
	}
	envelope.Count(c, &it.status, core.Stalled)
	envelope.Count(c, &it.reason, core.SlowProgress)
	c.Require(it.status == 0 || it.status >= core.Converged, errors.New("its status is invalid"))
	for _, n := range []*int{&it.age, &it.run, &it.retreats, &it.held, &it.idle, &it.waits, &it.failed} {
		envelope.Count(c, n, most)
	}
	c.Float(&it.f, &it.g, &it.start, &it.residual, &it.lo, &it.hi, &it.lastLo, &it.lastHi, &it.peakB, &it.caution, &it.creep,
		&it.lagY, &it.lagV, &it.goal, &it.usual, &it.atMove, &it.fAtMove, &it.promised,
		&it.gradient, &it.phi, &it.lowest, &it.highest, &it.gained, &it.pushed)
	c.Floats(it.gradX)
	core.Transfer(c, it.b, it.grad, it.momentum)
	xs := it.ofX()
	for _, v := range xs[2:] {
		c.Floats(v)
	}
	if it.testing {
		c.Floats(a.anchor)
	}
	if it.open {
		a.transferEpoch(c)
	}
}

func (a *Solver) transferEpoch(c *envelope.Codec) {
	basis, alpha, beta := a.process.Storage()
	at := a.process.Position()
	envelope.Count(c, &at.Dim, len(alpha)-1)
	if c.Require(at.Dim > 0, errors.New("its epoch is empty")); !c.OK() {
		return
	}
	c.Bool(&at.Unit)
	core.Transfer(c, a.base, a.firstB)
	c.Floats(alpha[:at.Dim])
	c.Floats(beta[:at.Dim])
	core.Transfer(c, basis[:at.Dim+1]...)
	if a.Preconditioned && c.Ended() { // the problem had no preconditioner in the release that wrote it
		a.now.open = false
		return
	}
	core.Transfer(c, basis[len(alpha)+1:]...)
	if c.Reading() {
		a.process.Seek(at)
		a.now.dim, a.now.open = at.Dim, !a.process.Exhausted()
	}
}
