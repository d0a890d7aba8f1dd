// Package known generates seeded bilevel problems whose answers are known by
// construction, to test and measure the quasi-Newton solver.
package known

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

// A Problem is separable in rotated coordinates p of x and u of y:
//
//	g = Σ Gᵢ(uᵢ, p[i mod nx]),  f = ½‖u − target‖² + Σ ½ρ(pⱼ − p*ⱼ)² + tiltⱼ·pⱼ.
//
// Each Gᵢ is tilted so that u* minimises it at p*, and f so that the
// hyper-gradient vanishes there.
type Problem struct {
	// X0 and Y0 are the start, and Answer is the minimiser of φ.
	X0, Y0, Answer []float64

	family                 family
	condition              float64
	scaleF, scaleG, scaleX float64
	rho                    float64

	a, offset, target  []float64 // for each u
	pStar, tilt        []float64 // for each p
	mirrorsX, mirrorsY [3][]float64
	p, u, uu, up       []float64 // scratch, and the linearisation
}

// A family is a form of Gᵢ, whose curvature in u is at least a.
type family int

const (
	follows   family = iota // ½a(u − p)²: φ is well conditioned
	forced                  // ½au² − up: φ inherits the square of the condition
	saturates               // follows, plus 3a·log cosh u: Newton's method must be damped
	penalised               // ½a(1 + eᵖ)u²: x is a logarithmic penalty, and φ is not convex
	families
)

// term returns G and its derivatives in u, in u twice, and in u and p.
func (f family) term(a, u, p float64) (g, gu, guu, gup float64) {
	switch f {
	case forced:
		return u * (a*u/2 - p), a*u - p, a, -1
	case penalised:
		e := a * math.Exp(p)
		return (a + e) * u * u / 2, (a + e) * u, a + e, e * u
	}
	g, gu, guu = a*(u-p)*(u-p)/2, a*(u-p), a
	if f == saturates {
		e := math.Exp(-2 * math.Abs(u))
		tanh := math.Copysign((1-e)/(1+e), u)
		g, gu, guu = g+3*a*(math.Abs(u)+math.Log1p(e)), gu+3*a*tanh, guu+3*a*(1-tanh*tanh)
	}
	return g, gu, guu, -a
}

// New returns the problem of a seed. The lengths of x and y are up to maxSize,
// the condition of ∇²yy g is up to 1e6, and f, g and x are each rescaled by up to
// 1e±6; all of these are uniform in their logarithms.
func New(seed uint64, maxSize int) *Problem {
	rng := rand.New(rand.NewPCG(seed, 0))
	between := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }
	normal := func(n int, scale float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = scale * rng.NormFloat64()
		}
		return v
	}
	nx, ny := int(between(1, float64(maxSize+1))), int(between(1, float64(maxSize+1)))
	k := &Problem{
		family: family(seed % uint64(families)), condition: between(1, 1e6), rho: between(1e-3, 1),
		scaleF: between(1e-6, 1e6), scaleG: between(1e-6, 1e6), scaleX: between(1e-6, 1e6),
		pStar: normal(nx, 1), tilt: make([]float64, nx), target: normal(ny, 1), p: make([]float64, nx),
		a: make([]float64, ny), offset: make([]float64, ny), u: make([]float64, ny), uu: make([]float64, ny), up: make([]float64, ny),
	}
	for r := range k.mirrorsX {
		k.mirrorsX[r], k.mirrorsY[r] = normal(nx, 1), normal(ny, 1)
		vec.Scale(k.mirrorsX[r], math.Sqrt2/vec.Norm(k.mirrorsX[r]), k.mirrorsX[r])
		vec.Scale(k.mirrorsY[r], math.Sqrt2/vec.Norm(k.mirrorsY[r]), k.mirrorsY[r])
	}
	// f keeps a residual at the answer, so that v is not zero there. Where y* is
	// not linear in x, a small one leaves the answer the only minimum.
	misfit := 1.0
	if k.family >= saturates {
		misfit = k.rho / 10
	}
	for i, uStar := range k.target {
		k.a[i] = math.Pow(k.condition, float64(i)/float64(max(ny-1, 1)))
		_, gu, guu, gup := k.family.term(k.a[i], uStar, k.pStar[i%nx])
		b := misfit * rng.NormFloat64()
		k.offset[i], k.target[i] = gu, uStar-b
		k.tilt[i%nx] += gup * b / guu
	}
	k.Answer = make([]float64, nx)
	vec.Scale(k.Answer, k.scaleX, k.pStar)
	unrotate(k.Answer, k.mirrorsX)
	k.X0, k.Y0 = normal(nx, float64(rng.IntN(2))*k.scaleX), normal(ny, float64(rng.IntN(2)))
	return k
}

func (k *Problem) String() string {
	return fmt.Sprintf("family %d, %d × %d, condition %.1e, ρ %.1e, scales %.0e %.0e %.0e",
		k.family, len(k.p), len(k.u), k.condition, k.rho, k.scaleF, k.scaleG, k.scaleX)
}

// Distance returns how far x is from the answer, relative to the answer's norm.
func (k *Problem) Distance(x []float64) float64 {
	return vec.CombineNorm(make([]float64, len(x)), 1, x, -1, k.Answer) / vec.Norm(k.Answer)
}

func rotate(dst []float64, scale float64, v []float64, mirrors [3][]float64) {
	vec.Scale(dst, scale, v)
	for _, m := range mirrors {
		vec.Axpy(dst, -vec.Dot(m, dst), m)
	}
}

func unrotate(v []float64, m [3][]float64) { rotate(v, 1, v, [3][]float64{m[2], m[1], m[0]}) }

func (k *Problem) enter(x, y []float64) {
	rotate(k.p, 1/k.scaleX, x, k.mirrorsX)
	rotate(k.u, 1, y, k.mirrorsY)
}

// Dims returns the lengths of x and y.
func (k *Problem) Dims() (nx, ny int) { return len(k.p), len(k.u) }

// Upper returns f and writes its gradients.
func (k *Problem) Upper(gradX, gradY, x, y []float64) (f float64) {
	k.enter(x, y)
	for j, p := range k.p {
		f += k.rho*(p-k.pStar[j])*(p-k.pStar[j])/2 + k.tilt[j]*p
		if gradX != nil {
			gradX[j] = k.scaleF / k.scaleX * (k.rho*(p-k.pStar[j]) + k.tilt[j])
		}
	}
	if gradX != nil {
		unrotate(gradX, k.mirrorsX)
	}
	vec.Axpy(k.u, -1, k.target)
	if gradY != nil {
		vec.Scale(gradY, k.scaleF, k.u)
		unrotate(gradY, k.mirrorsY)
	}
	return k.scaleF * (f + vec.Dot(k.u, k.u)/2)
}

// Lower returns g and writes its gradient. It also linearises.
func (k *Problem) Lower(gradY, x, y []float64) (sum float64) {
	k.enter(x, y)
	for i, u := range k.u {
		g, gu, guu, gup := k.family.term(k.a[i], u, k.p[i%len(k.p)])
		sum += g - k.offset[i]*u
		k.uu[i], k.up[i] = guu, gup
		if gradY != nil {
			gradY[i] = k.scaleG * (gu - k.offset[i])
		}
	}
	if gradY != nil {
		unrotate(gradY, k.mirrorsY)
	}
	return k.scaleG * sum
}

// Linearize returns k itself, ready to multiply at (x, y).
func (k *Problem) Linearize(x, y []float64) bilevel.Curvature {
	k.Lower(nil, x, y)
	return k
}

// MulVec computes dst = ∇²yy g · v.
func (k *Problem) MulVec(dst, v []float64) {
	rotate(dst, k.scaleG, v, k.mirrorsY)
	vec.Mul(dst, dst, k.uu)
	unrotate(dst, k.mirrorsY)
}

// Cross computes dst = ∇²xy g · v.
func (k *Problem) Cross(dst, v []float64) {
	rotate(k.u, k.scaleG/k.scaleX, v, k.mirrorsY)
	clear(dst)
	for i, e := range k.u {
		dst[i%len(dst)] += k.up[i] * e
	}
	unrotate(dst, k.mirrorsX)
}
