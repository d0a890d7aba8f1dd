package paper

import (
	"fmt"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// pair is two vectors that take turns, so that a new value is built without
// touching or copying the old one.
type pair [2]engine.Vector

// other returns the vector that is not v.
func (p *pair) other(v engine.Vector) engine.Vector {
	if p[0] == v {
		return p[1]
	}
	return p[0]
}

// errLinearStep reports steps of size η that blew up.
var errLinearStep = fmt.Errorf("%w: v overflowed; try a smaller Linear.Step", core.ErrDiverged)

// patience is the number of solves that may still be rejected in a row. After a
// solve meets non-positive curvature, the last good v serves in its place. But
// with no good v, or none for many iterations, going on would pass off a guess
// as a hyper-gradient.
type patience int

// A patient is an estimator that can reject a solve. It embeds a patience.
type patient interface{ counter() *patience }

func (p *patience) counter() *patience { return p }

// maxRejected is how many iterations in a row may go on with an old v.
const maxRejected = 20

// accept records a good solve.
func (p *patience) accept() { *p = maxRejected }

// reject records a solve that met the given curvature, and returns an error if
// the iteration cannot go on.
func (p *patience) reject(stats *core.Stats, curvature float64) error {
	if *p == 0 {
		return fmt.Errorf("%w: the linear solve met curvature %.3g", core.ErrNotConvex, curvature)
	}
	*p--
	stats.Rejected++
	return nil
}
