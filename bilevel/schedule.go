package bilevel

import (
	"fmt"
	"math/rand/v2"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A mark is what the paper's iteration changes before it has succeeded.
type mark struct {
	source          rand.PCG
	upper, peakNorm float64
	rejected        int
	patience        patience
	epoch           epochMark
}

func (s *Solver) mark() mark {
	m := mark{source: s.oracle.source, upper: s.stats.Upper, peakNorm: s.peakNorm, rejected: s.stats.Rejected}
	if s.patience != nil {
		m.patience = *s.patience
	}
	if s.cycler != nil {
		m.epoch = s.cycler.mark(s.stats.Iterations + 1)
	}
	return m
}

// rewind takes back an abandoned iteration, so that the next repeats it exactly.
func (s *Solver) rewind(m mark) {
	s.oracle.source, s.stats.Upper, s.peakNorm, s.stats.Rejected = m.source, m.upper, m.peakNorm, m.rejected
	if s.patience != nil {
		*s.patience = m.patience
	}
	if s.cycler != nil {
		s.cycler.rewind(m.epoch)
	}
}

// scheduledStep is the paper's iteration, which every method shares. Testing the
// target before the move makes the iterate that is returned the one that met it.
func (s *Solver) scheduledStep(target *float64) (reached bool, err error) {
	if target != nil && s.options.Batch > 0 {
		// A lucky batch must not end the run, so test on all rows.
		if reached, err := s.evaluate(nil, nil, target); reached || err != nil {
			return reached, err
		}
		target = nil
	}
	s.oracle.draw()
	gradX, gradY := s.gradX, s.gradY
	if s.companion != nil {
		gradX, gradY = nil, nil
	}
	if reached, err := s.evaluate(gradX, gradY, target); reached || err != nil {
		return reached, err
	}
	if err := s.advance(s.stats.Iterations + 1); err != nil {
		return false, s.fail(err)
	}
	return false, nil
}

// evaluate calls Upper at the current point and compares f with target.
func (s *Solver) evaluate(gradX, gradY []float64, target *float64) (reached bool, err error) {
	f := s.oracle.upper(gradX, gradY, s.x, s.y)
	if !finite(f) {
		return false, s.fail(notFinite("the value of Upper"))
	}
	s.stats.Upper = f
	return meets(f, target), nil
}

// advance does iteration k, given the gradients of f in gradX and gradY.
func (s *Solver) advance(k int) error {
	v, err := s.estimator.estimate(s.nextX, point{k: k, x: s.x, y: s.y, v: s.v, b: s.gradY, gradX: s.gradX})
	if err != nil {
		return err
	}
	norm := s.stats.Hypergradient
	if s.cycler != nil && s.cycler.holding() {
		kernel.Copy(s.nextX, s.x)
	} else if norm, err = s.move(v, k); err != nil {
		return err
	}
	if err := s.descend(k); err != nil {
		return err
	}
	s.x, s.nextX = s.nextX, s.x
	s.y, s.nextY = s.nextY, s.y
	s.v = v
	if s.companion != nil {
		s.companion.commit(k)
	}
	s.stats.Iterations, s.stats.Hypergradient = k, norm
	return nil
}

// move replaces the correction in nextX by the next x, and returns the norm of
// the hyper-gradient.
func (s *Solver) move(v []float64, k int) (float64, error) {
	correction := s.nextX
	norm := vec.CombineNorm(s.gradX, 1, s.gradX, -1, correction)
	switch {
	case finite(norm):
	case !allFinite(v):
		return 0, notFinite("the estimate of v")
	case allFinite(correction):
		return 0, notFinite("the gradient in x from Upper")
	case methods[s.options.Method].firstOrder:
		return 0, notFinite("the gradient from LowerGradX")
	default:
		return 0, notFinite("the product from Cross")
	}
	if bounds := s.options.Bounds; bounds.set() {
		bounds.free(s.gradX, s.x, s.gradX)
		norm = vec.Norm(s.gradX)
	}
	if !s.admit(vec.CombineNorm(s.nextX, 1, s.x, -s.options.Outer.at(k), s.gradX)) {
		return 0, fmt.Errorf("%w: x overflowed; try a smaller Outer.Step", ErrDiverged)
	}
	s.options.Bounds.clamp(s.nextX)
	return norm, nil
}

// descend takes the inner steps at nextX. The first reads y and writes nextY;
// the others work in place.
func (s *Solver) descend(k int) error {
	y := s.y
	for t := range s.options.InnerIters {
		if t > 0 {
			s.oracle.draw()
		}
		source := "the gradient from Regrade"
		if !s.oracle.regrade(s.gradY, s.nextX) {
			source = fromLower
			if _, err := s.oracle.lower(s.gradY, s.nextX, y); err != nil {
				return err
			}
		}
		if !s.admit(vec.CombineNorm(s.nextY, 1, y, -s.options.Inner.at(k), s.gradY)) {
			if !allFinite(s.gradY) {
				return notFinite(source)
			}
			return fmt.Errorf("%w: y overflowed; try a smaller Inner.Step", ErrDiverged)
		}
		y = s.nextY
		if s.companion != nil {
			if err := s.companion.follow(s.gradY, s.nextX, k, t); err != nil {
				return err
			}
		}
	}
	return nil
}

// admit records the norm of a new x or y and reports whether it is finite.
func (s *Solver) admit(norm float64) bool {
	if !finite(norm) {
		return false
	}
	s.peakNorm = max(s.peakNorm, norm)
	return true
}
