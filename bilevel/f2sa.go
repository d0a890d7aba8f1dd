package bilevel

import (
	"fmt"

	"github.com/lancbio/lancbio/vec"
)

const (
	f2saGrowth = 0.1     // μ grows by this over k after iteration k
	f2saDecay  = 1.0 / 7 // the default Outer.Decay
)

// f2sa moves a second point z, which descends f + μg while y descends g, and
// estimates the hyper-gradient with a bias of order 1/μ as
//
//	∇x f(x, z) + μ(∇x g(x, z) − ∇x g(x, y)).
//
// z starts at y, and takes steps of θ/μ on y's mini-batches. The two then make
// nearly the same errors, which cancel before μ can magnify them, and a θ that is
// stable at first stays so as μ grows.
type f2sa struct {
	oracle *oracle
	theta  Schedule
	mu     float64
	z      []float64

	nextZ, gradX, gradY []float64 // scratch
}

func newF2SA(p *oracle, y, _ []float64, o Options) estimator {
	nx, ny := p.problem.Dims()
	return &f2sa{
		oracle: p, theta: o.Inner, mu: 1, z: clone(y),
		nextZ: vector(ny), gradX: vector(nx), gradY: vector(ny),
	}
}

func (f *f2sa) estimate(correction []float64, at point) ([]float64, error) {
	f.gradient(at.gradX, correction, at.x, at.y)
	return at.v, nil
}

func (f *f2sa) gradient(gradX, correction, x, y []float64) {
	f.oracle.upper(gradX, nil, x, f.z)
	f.oracle.LowerGradX(f.gradX, x, f.z)
	f.oracle.LowerGradX(correction, x, y)
	scaledDifference(correction, f.mu, f.gradX)
}

func (f *f2sa) follow(step, x []float64, k, t int) error {
	z := f.nextZ
	if t == 0 {
		z = f.z
	}
	if !finite(f.oracle.upper(nil, f.gradY, x, z)) {
		return notFinite("the value of Upper")
	}
	if _, err := f.oracle.lower(step, x, z); err != nil {
		return err
	}
	vec.Axpy(step, 1/f.mu, f.gradY)
	switch {
	case vec.CombineNorm(f.nextZ, 1, z, -f.theta.at(k), step) < huge:
		return nil
	case !allFinite(f.gradY):
		return notFinite(fromUpper)
	case !allFinite(step):
		return notFinite(fromLower)
	}
	return fmt.Errorf("%w: F2SA's second point overflowed; try a smaller Inner.Step", ErrDiverged)
}

func (f *f2sa) commit(k int) {
	f.z, f.nextZ = f.nextZ, f.z
	f.mu += f2saGrowth / float64(k)
}
