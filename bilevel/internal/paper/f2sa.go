package paper

import (
	"fmt"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// f2saGrowth, over k, is how much μ grows after iteration k, as the paper's authors ran it.
const f2saGrowth = 0.1

// f2sa moves a second point z, which descends f + μg while y descends g, and
// estimates the hyper-gradient with a bias of order 1/μ as
//
//	∇x f(x, z) + μ(∇x g(x, z) − ∇x g(x, y)).
//
// z starts at y, and takes steps of θ/μ on y's mini-batches. The two then make
// nearly the same errors, which cancel before μ can magnify them, and a θ that is
// stable at first stays so as μ grows.
type f2sa struct {
	oracle *core.Oracle
	theta  Schedule
	mu     float64
	z      engine.Vector

	// Scratch.
	nextZ, gradY engine.Vector
	gradX        []float64
}

func newF2SA(p *core.Oracle, y, _ engine.Vector, o Settings) estimator {
	z := p.NewY()
	z.Copy(y)
	return &f2sa{
		oracle: p, theta: o.Inner, mu: 1, z: z,
		nextZ: p.NewY(), gradX: core.Vector(p.NX), gradY: p.NewY(),
	}
}

func (f *f2sa) estimate(correction []float64, at point) (engine.Vector, error) {
	f.gradient(at.gradX, correction, at.x, at.y)
	return at.v, nil
}

func (f *f2sa) gradient(gradX, correction, x []float64, y engine.Vector) {
	f.oracle.Upper(gradX, nil, x, f.z)
	f.oracle.LowerGradX(f.gradX, x, f.z)
	f.oracle.LowerGradX(correction, x, y)
	core.ScaledDifference(correction, f.mu, f.gradX)
}

func (f *f2sa) follow(step engine.Vector, x []float64, k, t int) error {
	z := f.nextZ
	if t == 0 {
		z = f.z
	}
	if !core.Finite(f.oracle.Upper(nil, f.gradY, x, z)) {
		return core.NotFinite(core.UpperValue)
	}
	if _, err := f.oracle.CheckedLower(step, x, z); err != nil {
		return err
	}
	step.Axpy(1/f.mu, f.gradY)
	switch {
	case f.nextZ.CombineNorm(1, z, -f.theta.at(k), step) < core.Huge:
		return nil
	case !core.FiniteY(f.gradY):
		return core.NotFinite(core.FromUpper)
	case !core.FiniteY(step):
		return core.NotFinite(core.FromLower)
	}
	return fmt.Errorf("%w: F2SA's second point overflowed; try a smaller Inner.Step", core.ErrDiverged)
}

func (f *f2sa) commit(k int) {
	f.z, f.nextZ = f.nextZ, f.z
	f.mu += f2saGrowth / float64(k)
}
