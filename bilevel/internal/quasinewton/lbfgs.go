package quasinewton

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/vec"
)

// history returns how many moves the model of n variables remembers. Ten is the
// custom, and more cost little while x is short.
func history(n int) int {
	if n <= 1000 {
		return 20
	}
	return 10
}

// lbfgs models the inverse Hessian of φ by its last few moves s and the changes
// u that they made in the gradient (Liu and Nocedal). Where they say nothing, it
// is a multiple of diag(scale)².
type lbfgs struct {
	s, u      [][]float64 // newest first
	su, alpha []float64
	count     int
	scale     []float64
}

func newLBFGS(n int) lbfgs {
	m := history(n)
	l := lbfgs{s: make([][]float64, m), u: make([][]float64, m), su: make([]float64, m), alpha: make([]float64, m), scale: core.Vector(n)}
	for i := range m {
		l.s[i], l.u[i] = core.Vector(n), core.Vector(n)
	}
	return l
}

// remember records a move, if φ curved upwards along it. It takes the storage of
// s and u, and leaves other storage in their place.
func (l *lbfgs) remember(s, u *[]float64) bool {
	su := vec.Dot(*s, *u)
	if !(su > core.Tiny && core.Finite(su)) {
		return false
	}
	last := len(l.s) - 1
	oldS, oldU := l.s[last], l.u[last]
	copy(l.s[1:], l.s)
	copy(l.u[1:], l.u)
	copy(l.su[1:], l.su)
	l.s[0], l.u[0], l.su[0], *s, *u = *s, *u, su, oldS, oldU
	l.count = min(l.count+1, len(l.s))
	return true
}

// apply multiplies d by the model of the newest count moves. With none, the
// length of the result means nothing.
func (l *lbfgs) apply(d, scratch []float64, count int) {
	for i := range count {
		l.alpha[i] = vec.Dot(l.s[i], d) / l.su[i]
		vec.Axpy(d, -l.alpha[i], l.u[i])
	}
	vec.Mul(d, d, l.scale)
	if count > 0 {
		vec.Mul(scratch, l.u[0], l.scale)
		norm := vec.Norm(scratch)
		vec.Scale(d, l.su[0]/norm/norm, d)
	} else if norm := vec.Norm(d); norm > core.Tiny {
		vec.Scale(d, 1/norm, d)
	}
	vec.Mul(d, d, l.scale)
	for i := count - 1; i >= 0; i-- {
		vec.Axpy(d, l.alpha[i]-vec.Dot(l.u[i], d)/l.su[i], l.s[i])
	}
}

// length returns the norm of a move, or of x, in units of scale.
func (l *lbfgs) length(s, scratch []float64) float64 {
	for i, unit := range l.scale {
		scratch[i] = s[i] / unit
	}
	return vec.Norm(scratch)
}
