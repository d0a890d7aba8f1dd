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
//
// With a preconditioner M the basis is orthonormal in M's inner product, and the
// recurrence runs on uⱼ = M·qⱼ:
//
//	βⱼ₊₁uⱼ₊₁ = A·qⱼ − αⱼuⱼ − βⱼuⱼ₋₁,  qⱼ₊₁ = M⁻¹uⱼ₊₁.
type recurrence struct {
	ring       [][]float64
	m          Preconditioner // nil for the identity
	duals      [][]float64    // a ring of three u, once there has been a preconditioner
	breakdown  float64        // a β this small against scale ends the process
	steps      int
	beta       float64 // the norm of the newest vector
	scale      float64 // the largest entry of T; NaN or +Inf if one is not finite
	unit       bool    // whether the newest vector has been divided by beta
	indefinite bool    // whether M has proved not to be positive definite
	alive      bool    // whether another step is possible
}

// vector returns the storage of basis vector j, counted from 0.
func (l *recurrence) vector(j int) []float64 { return l.ring[j%len(l.ring)] }

// dual returns the storage of uⱼ, which without a preconditioner is qⱼ.
func (l *recurrence) dual(j int) []float64 {
	if l.m == nil {
		return l.vector(j)
	}
	return l.duals[j%len(l.duals)]
}

// precondition sets M, which may be nil, for the next start. Its first M allocates.
func (l *recurrence) precondition(m Preconditioner) {
	if l.m = m; m != nil && l.duals == nil {
		l.duals = newVectors(3, len(l.ring[0]))
	}
}

// lift sets qⱼ = M⁻¹uⱼ and returns its norm, which is NaN if M is indefinite.
func (l *recurrence) lift(j int) float64 {
	l.m.Precondition(l.vector(j), l.dual(j))
	square := vec.Dot(l.vector(j), l.dual(j))
	l.indefinite = square < 0
	return math.Sqrt(square)
}

// divide scales qⱼ and uⱼ by 1/norm.
func (l *recurrence) divide(j int, norm float64) {
	if l.m == nil {
		normalize(l.vector(j), l.vector(j), norm)
		return
	}
	vec.Scale(l.vector(j), 1/norm, l.vector(j))
	vec.Scale(l.dual(j), 1/norm, l.dual(j))
}

// start returns the norm of r, in M⁻¹'s inner product if there is an M.
func (l *recurrence) start(r []float64) (norm float64) {
	checkLengths(len(l.ring[0]), r)
	norm = vec.Norm(r)
	l.steps, l.beta, l.scale, l.unit, l.indefinite = 0, 0, 0, true, false
	l.alive = norm > 0 && finite(norm)
	if l.alive {
		normalize(l.dual(0), r, norm)
	}
	if l.alive && l.m != nil {
		size := l.lift(0)
		l.divide(0, size)
		norm, l.alive = norm*size, size > 0 && finite(size)
	}
	return norm
}

// step takes one product and three sweeps. It leaves the new vector for the
// next step to normalise, so the last step of a run does not pay for that.
func (l *recurrence) step(a Operator) (alpha, beta float64) {
	if !l.alive {
		panic("lanczos: Step on an exhausted process")
	}
	q, next := l.vector(l.steps), l.dual(l.steps+1)
	if l.steps == 0 {
		a.MulVec(next, q)
		alpha = vec.Dot(next, q)
	} else {
		if !l.unit {
			l.divide(l.steps, l.beta)
		}
		a.MulVec(next, q)
		// Taking α after qⱼ₋₁ is removed keeps neighbours orthogonal.
		alpha = vec.AxpyDot(next, -l.beta, l.dual(l.steps-1), q)
	}
	beta = vec.CombineNorm(next, 1, next, -alpha, l.dual(l.steps))
	if l.m != nil {
		beta = l.lift(l.steps + 1)
	}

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
