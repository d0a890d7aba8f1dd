package quasinewton

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/vec"
)

// history is the number of moves that lbfgs remembers.
const history = 10

// lbfgs models the inverse Hessian of φ by its last few moves s and the changes
// u that they made in the gradient (Liu and Nocedal).
type lbfgs struct {
	s, u  [history][]float64 // newest first
	su    [history]float64
	count int
	// flattest is the least curvature along a recent move, or 0 before the first.
	// It fades slowly, and outlives the moves themselves.
	flattest float64
}

func newLBFGS(n int) (l lbfgs) {
	for i := range history {
		l.s[i], l.u[i] = core.Vector(n), core.Vector(n)
	}
	return l
}

// remember records a move, if φ curved upwards along it. It takes the storage of
// s and u, and leaves other storage in their place.
func (l *lbfgs) remember(s, u *[]float64) bool {
	su, length := vec.Dot(*s, *u), vec.Norm(*s)
	if !(su > core.Roundoff*length*vec.Norm(*u)) {
		return false
	}
	if l.flattest *= 1.2; l.flattest == 0 || su/length/length < l.flattest {
		l.flattest = su / length / length
	}
	oldS, oldU := l.s[history-1], l.u[history-1]
	copy(l.s[1:], l.s[:])
	copy(l.u[1:], l.u[:])
	copy(l.su[1:], l.su[:])
	l.s[0], l.u[0], l.su[0], *s, *u = *s, *u, su, oldS, oldU
	l.count = min(l.count+1, history)
	return true
}

// apply multiplies d by the model, which must hold a move.
func (l *lbfgs) apply(d []float64) {
	var alpha [history]float64
	for i := range l.count {
		alpha[i] = vec.Dot(l.s[i], d) / l.su[i]
		vec.Axpy(d, -alpha[i], l.u[i])
	}
	uNorm := vec.Norm(l.u[0])
	vec.Scale(d, l.su[0]/uNorm/uNorm, d)
	for i := l.count - 1; i >= 0; i-- {
		vec.Axpy(d, alpha[i]-vec.Dot(l.u[i], d)/l.su[i], l.s[i])
	}
}
