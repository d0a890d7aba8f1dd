package implicit

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// A ledger weighs the kept factorisation against its price, in products. Each
// renewal waits until the solves have wasted what it costs, which is at worst
// twice as dear as knowing the future. It counts work and never reads a clock,
// so that a run can be repeated.
type ledger struct {
	inUse  int     // 1 + the index of the factor, or 0 for none
	wasted float64 // since it was made or dropped
	// What the solves have cost since then, and by what logarithm their residuals have shrunk.
	spent, gained float64
	plainRate     float64 // spent/gained before the factorisation
	doublings     int     // of the price, one for each factorisation that did not pay
}

// costs are those of a factorisation, in products.
type costs struct {
	build, iteration float64
	cached           bool // then the time at stake is too little to risk a guess at the product's
}

// costsOf assumes that a product takes 400 flops for each of its n entries, as a
// regression on a hundred rows does. A basis that outgrows the second-level cache
// is four times as slow.
func costsOf(n int) costs {
	size, flops := float64(n), 400.0
	cached := 8*n*n <= 1<<20
	if !cached {
		flops /= 4
	}
	return costs{build: size * (1 + 2*size/flops), iteration: 1 + 4*size/flops, cached: cached}
}

// due reports whether a factorisation would have paid for itself by now.
func (l *ledger) due(c costs) bool { return l.wasted >= math.Ldexp(c.build, l.doublings) }

// charge books iteration k = 0, 1, … of a solve, which has shrunk its residual by
// the given factor. A fresh factorisation would have needed two iterations.
func (l *ledger) charge(c costs, k int, shrink float64) {
	cost := 1.0
	if l.inUse > 0 {
		cost = c.iteration
	}
	if float64(k)*cost >= 2*c.iteration {
		l.wasted += cost
	}
	l.spent, l.gained = l.spent+cost, l.gained-math.Log(max(shrink, core.Epsilon))
}

// settle closes the account when a renewal is due, and reports whether to make one.
// If A changes so fast that the last was clearly slower than none, it is dropped.
func (l *ledger) settle(c costs) (renew bool) {
	rate := l.spent / max(l.gained, 1)
	renew = l.inUse == 0 || c.cached || rate <= 2*l.plainRate || l.wasted == overdue
	if l.inUse == 0 {
		l.plainRate = rate
	}
	l.wasted, l.spent, l.gained = 0, c.build, 0
	if !renew {
		l.inUse, l.spent, l.doublings = 0, 0, min(l.doublings+2, maxDoublings)
	}
	return renew
}

const (
	// overdue is the waste that makes a renewal due at any price.
	overdue      = math.MaxFloat32
	maxDoublings = 20
)
