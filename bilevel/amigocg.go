package bilevel

import "github.com/lancbio/lancbio/vec"

// amigoCG takes I conjugate-gradient steps from the last v. Unlike lanczos.CG it
// promises no tolerance, so it spends no product on verifying the residual.
type amigoCG struct {
	oracle *oracle
	iters  int
	v      pair
	p, ap  []float64
	patience
}

func newAmIGOCG(p *oracle, _, v []float64, o Options) estimator {
	n := len(v)
	return &amigoCG{oracle: p, iters: o.Linear.Iters, v: newPair(v), p: vector(n), ap: vector(n)}
}

func (a *amigoCG) estimate(correction []float64, at point) ([]float64, error) {
	a.oracle.linearize(at.x, at.y)
	v, err := a.solve(at)
	if err == nil {
		a.oracle.Cross(correction, v)
	}
	return v, err
}

func (a *amigoCG) solve(at point) ([]float64, error) {
	a.oracle.MulVec(a.ap, at.v)
	scale, err := residual(a.ap, at.b, a.ap, fromMulVec)
	if err != nil {
		return nil, err
	}
	if scale < tiny {
		a.accept()
		return at.v, nil
	}
	// With the residual scaled to unit length, the squares below stay in range.
	vec.Scale(a.p, 1/scale, a.ap)
	v, next := at.v, a.v.other(at.v)
	r := a.p           // until the first step moves it to b's storage
	rr, pp := 1.0, 1.0 // ‖r‖², ‖p‖²
	stiffest := 0.0    // the largest curvature seen
	for i := 1; ; i++ {
		a.oracle.MulVec(a.ap, a.p)
		pap := vec.Dot(a.p, a.ap)
		if !finite(pap) {
			return nil, notFinite(fromMulVec)
		}
		stiffest = max(stiffest, pap/pp)
		if pap/pp <= roundoff*stiffest {
			return at.v, a.reject(a.oracle.stats, pap/pp)
		}
		alpha := rr / pap
		if !finite(vec.CombineNorm(next, 1, v, alpha*scale, a.p)) { // v ← v + αp
			return nil, notFinite("the estimate of v")
		}
		if i == a.iters {
			break
		}
		norm := vec.CombineNorm(at.b, 1, r, -alpha, a.ap) // r ← r − αAp
		if norm <= roundoff {
			break
		}
		v, r = next, at.b
		beta := norm * norm / rr
		vec.Combine(a.p, 1, r, beta, a.p) // p ← r + βp
		rr = norm * norm
		pp = rr + beta*beta*pp // r is orthogonal to the old p
	}
	a.accept()
	return next, nil
}
