package suite

import (
	"math"
	"slices"
)

// A Reference computes y*(x), φ and the hyper-gradient to near rounding error. It
// shares no scratch space with its Problem.
type Reference struct {
	problem *Problem
	*newton
}

// Reference returns a new reference for p.
func (p *Problem) Reference() *Reference { return &Reference{p, newNewton(newModel(p.seed))} }

// Evaluate moves y downhill to a minimum of g at x, returns φ there and writes its
// gradient, all in the Problem's units and with its offset. If it finds no minimum,
// it reports false and changes nothing.
func (r *Reference) Evaluate(grad, x, y []float64) (phi float64, ok bool) {
	p := r.problem
	at, ok := r.nearest(p.Natural(x), y)
	if !ok {
		return math.NaN(), false
	}
	copy(y, at.y)
	copy(grad, at.grad)
	p.fromNatural(grad, p.scaleF)
	return p.scaleF * (at.phi + p.offset), true
}

// A point is an x in natural units, with its y*, φ and ∇φ.
type point struct {
	x, y, grad []float64
	phi        float64
}

// at returns the point at x whose y* lies downhill from y.
func (r *Reference) at(x, y []float64) (point, bool) {
	p := point{x: x, y: slices.Clone(y), grad: make([]float64, len(x))}
	if !r.solve(x, p.y) {
		return p, false
	}
	v, cross := r.step, make([]float64, len(x))
	p.phi = r.evaluate(&r.f, p.grad, v, x, p.y)
	r.factor.solve(v)
	r.cross(cross, v)
	move(p.grad, p.grad, -1, cross)
	return p, finite(p.phi) && finite(largest(p.grad))
}

// nearest is at, but for logarithms so far out that float64 cannot hold or
// factorise the Hessian. It draws those in to where it can, which is still far
// enough for φ to have reached its limit, and gives them no slope.
func (r *Reference) nearest(x, y []float64) (p point, ok bool) {
	// The last two are for total variation, whose Hessian has the condition λ/ε.
	reaches := []struct{ below, above float64 }{{600, 600}, {100, 100}, {30, 30}, {20, 20}, {20, 12}, {20, 8}}
	if r.g.network == nil { // only there can two logarithms cancel, and so have no limit
		reaches = reaches[1:]
	}
	for _, reach := range reaches {
		drawn := slices.Clone(x)
		for i, e := range r.entries {
			if e.form == logarithm {
				drawn[i] = min(max(x[i], e.lowest(), e.centre-reach.below), e.centre+reach.above)
			}
		}
		if slices.Equal(drawn, p.x) {
			continue
		}
		if p, ok = r.at(drawn, y); ok {
			break
		}
	}
	for i := range x {
		if math.Abs(p.x[i]-x[i]) > 1e-9 { // more than the rounding of a bound
			p.grad[i] = 0
		}
	}
	return p, ok
}

const (
	// newtonSteps is generous: a sharp kink or a network can take several hundred.
	newtonSteps = 2000
	// polishingSteps ends a cycle among neighbouring floats.
	polishingSteps = 10
	// Shares of the size of g. A change under rounding cannot be seen in g. A Newton
	// decrement under negligible leaves y wrong in its twelfth digit.
	rounding   = 1e-13
	negligible = 1e-24
	// armijo is the usual share of the predicted gain that a step must bring.
	armijo = 1e-4
)

// newton minimises g in y by damped Newton steps with a dense Hessian.
type newton struct {
	*model
	a                            [][]float64
	factor                       *cholesky
	grad, step, trial, trialGrad []float64
	zero                         []float64
	steps                        int // taken in all solves
	// stop makes every solve fail once it is closed. It may be nil.
	stop <-chan struct{}
}

func newNewton(m *model) *newton {
	v := func() []float64 { return make([]float64, m.ny) }
	return &newton{model: m, a: squareMatrix(m.ny), factor: newCholesky(m.ny), grad: v(), step: v(), trial: v(), trialGrad: v(), zero: v()}
}

func (n *newton) lower(grad, x, y []float64) float64 { return n.evaluate(&n.g, nil, grad, x, y) }

// sizeOfG returns the size of the terms of g, given its values at y and at zero.
// The first alone can vanish by cancellation.
func sizeOfG(g, atZero float64) float64 { return max(math.Abs(g), math.Abs(g-atZero)) }

// solve moves y downhill to a minimum of g, and reports whether it found one. If so,
// the model is linearised there and factor holds the Hessian.
func (n *newton) solve(x, y []float64) bool {
	atZero, previous, shift := n.lower(nil, x, n.zero), math.Inf(1), 0.0
	polished := 0
	// The weights of a dead unit have only the decay on the diagonal. The shift that
	// they need would freeze all others, so they are shifted as if it were 1.
	if n.factor.leastDiagonal = 0; n.g.network != nil {
		n.factor.leastDiagonal = 1
	}
	for range newtonSteps {
		select {
		case <-n.stop:
			return false
		default:
			n.steps++
		}
		g := n.lower(n.grad, x, y)
		size := sizeOfG(g, atZero)
		if !finite(size) || !finite(largest(n.grad)) {
			return false
		}
		n.linearize(x, y)
		n.hessian(n.a)
		definite := n.factor.factorise(n.a, 0)
		if !definite {
			// Levenberg and Marquardt's shift, from a little under the last that served.
			for shift = max(shift/16, 1e-12); !n.factor.factorise(n.a, shift); shift *= 4 {
				if !finite(shift) {
					return false
				}
			}
		}
		for i, v := range n.grad {
			n.step[i] = -v
		}
		n.factor.solve(n.step)
		decrement := -dot(n.grad, n.step)
		if definite && decrement <= rounding*size {
			// Go on while the decrement falls, or grows as it does on leaving a kink.
			steady := decrement > previous/2 && decrement < 2*previous
			if polished++; steady || polished == polishingSteps || decrement <= negligible*size {
				return true
			}
		} else {
			polished = 0
		}
		previous = decrement
		if !definite {
			if n.leaveSaddle(x, y, shift, g-max(decrement, rounding*size)) {
				continue
			}
			switch {
			case decrement > rounding*size:
			case n.factor.leastDiagonal > 0: // now for those weights
				n.factor.leastDiagonal, shift = 0, 0
				continue
			default:
				// It is singular, as far as float64 can tell. The minima of a network
				// that has become linear are not isolated, but all have the same φ.
				return n.g.network != nil
			}
		}
		if !n.search(x, y, g, decrement, size) {
			return definite && decrement <= rounding*size
		}
	}
	return false
}

// search moves y along step, by halving. Where the change of g is lost in rounding,
// it goes by the slope.
func (n *newton) search(x, y []float64, g, decrement, size float64) bool {
	for t := 1.0; finite(decrement) && move(n.trial, y, t, n.step); t /= 2 {
		next := n.lower(n.trialGrad, x, n.trial)
		accept := next <= g-armijo*t*decrement
		if math.Abs(next-g) <= rounding*size {
			accept = dot(n.trialGrad, n.step) <= decrement/2
		}
		if accept {
			if t < 1 {
				t = n.refine(x, y, t, next, decrement)
			}
			return move(y, y, t, n.step)
		}
	}
	return false
}

// refine returns the step to the minimum of g between 0 and 2t, by bisection on the
// slope, or t if g is no lower there than its value at t. A step that was cut has
// met a kink. Landing in the kink shows its curvature to the next Hessian, where
// halving alone would hop across it for thousands of steps.
func (n *newton) refine(x, y []float64, t, value, decrement float64) float64 {
	lo, hi := 0.0, 2*t
	for range 52 { // the bits of a mantissa
		mid := (lo + hi) / 2
		move(n.trial, y, mid, n.step)
		g := n.lower(n.trialGrad, x, n.trial)
		slope := dot(n.trialGrad, n.step)
		if g <= value {
			t, value = mid, g
		}
		switch {
		case math.Abs(slope) <= decrement/100:
			return t
		case slope < 0:
			lo = mid
		default:
			hi = mid
		}
	}
	return t
}

// leaveSaddle moves y along a direction of negative curvature, if that brings g
// below the goal.
func (n *newton) leaveSaddle(x, y []float64, shift, goal float64) bool {
	z := n.trialGrad
	n.factor.factorise(n.a, 0)
	n.factor.breakdown(z)
	// Inverse iteration turns z towards the most negative curvature.
	n.factor.factorise(n.a, shift)
	for range 4 {
		n.factor.solve(z)
	}
	// Only a network has saddles, and its weights are of order 1.
	t := -math.Copysign(0.25, dot(n.grad, z)) / largest(z)
	for range 20 {
		if move(n.trial, y, t, z) && n.lower(nil, x, n.trial) < goal {
			copy(y, n.trial)
			return true
		}
		t /= 2
	}
	return false
}

// move sets dst = from + t·direction, and reports whether that differs from from.
func move(dst, from []float64, t float64, direction []float64) (moved bool) {
	for i, v := range from {
		dst[i] = v + t*direction[i]
		moved = moved || dst[i] != v
	}
	return moved
}
