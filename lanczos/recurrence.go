package lanczos

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// negligible is the size, relative to the entries of T, below which a computed
// number is taken for rounding error: 64 units in the last place.
const negligible = 0x1p-46

// recurrence is the three-term Lanczos recurrence
//
//	βⱼ₊₁qⱼ₊₁ = A·qⱼ − αⱼqⱼ − βⱼqⱼ₋₁
//
// on a ring of vectors. A ring of three forgets the basis; a longer one keeps it.
type recurrence struct {
	ring      [][]float64
	breakdown float64 // a β this small against scale ends the process
	steps     int
	beta      float64 // the norm of the newest vector
	scale     float64 // the largest entry of T; NaN or +Inf if one is not finite
	unit      bool    // whether the newest vector has been divided by beta
	alive     bool    // whether another step is possible
}

// vector returns the storage of basis vector j, counted from 0.
func (l *recurrence) vector(j int) []float64 { return l.ring[j%len(l.ring)] }

func (l *recurrence) start(r []float64) (norm float64) {
	checkLengths(len(l.ring[0]), r)
	norm = vec.Norm(r)
	l.steps, l.beta, l.scale, l.unit = 0, 0, 0, true
	l.alive = norm > 0 && finite(norm)
	if l.alive {
		normalize(l.ring[0], r, norm)
	}
	return norm
}

// step takes one product and three sweeps. It leaves the new vector for the
// next step to normalise, so the last step of a run does not pay for that.
func (l *recurrence) step(a Operator) (alpha, beta float64) {
	if !l.alive {
		panic("lanczos: Step on an exhausted process")
	}
	q, next := l.vector(l.steps), l.vector(l.steps+1)
	if l.steps == 0 {
		a.MulVec(next, q)
		alpha = vec.Dot(next, q)
	} else {
		if !l.unit {
			normalize(q, q, l.beta)
		}
		a.MulVec(next, q)
		// Taking α after qⱼ₋₁ is removed keeps neighbours orthogonal.
		alpha = vec.AxpyDot(next, -l.beta, l.vector(l.steps-1), q)
	}
	beta = vec.CombineNorm(next, 1, next, -alpha, q)

	l.record(alpha, beta)
	return alpha, beta
}

// record does the bookkeeping of a step.
func (l *recurrence) record(alpha, beta float64) {
	l.steps, l.unit = l.steps+1, false
	l.beta, l.scale = beta, max(l.scale, math.Abs(alpha), beta)
	l.alive = beta > l.breakdown*l.scale // false too if anything is not finite
}

// normalize computes dst = x/norm, where norm = ‖x‖ is positive and finite.
func normalize(dst, x []float64, norm float64) {
	// At the ends of the range 1/norm overflows or loses digits, and a subnormal
	// norm has few to begin with. Move to the middle exactly and measure again.
	if norm < 0x1p-1000 || norm > 0x1p1000 {
		_, exp := math.Frexp(norm)
		vec.Scale(dst, math.Ldexp(1, -exp/2), x)
		x, norm = dst, vec.Norm(dst)
	}
	vec.Scale(dst, 1/norm, x)
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
