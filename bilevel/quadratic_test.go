package bilevel

import (
	"math/rand/v2"
	"slices"
)

// quadratic is f = ½‖y − t‖² + ½ρ‖x‖² and g = Σ ½aᵢyᵢ² − yᵢ·x[i mod nx]. Its
// tamper hook lets a test watch or spoil each result.
type quadratic struct {
	nx      int
	a, t    []float64
	rho     float64
	quartic float64 // the weight of Σ ¼yᵢ⁴ in g, which makes it no quadratic
	tamper  func(name string, out []float64)

	y     []float64
	value [1]float64
}

func newQuadratic(nx, ny int) *quadratic {
	rng := rand.New(rand.NewPCG(uint64(nx), uint64(ny)))
	q := &quadratic{nx: nx, rho: 0.5, tamper: func(string, []float64) {}}
	for range ny {
		q.a = append(q.a, 1+3*rng.Float64())
		q.t = append(q.t, rng.NormFloat64())
	}
	return q
}

func filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

func testOptions(iters int) Options {
	return Options{Outer: Schedule{Step: 0.2}, Inner: Schedule{Step: 0.3}, InnerIters: 2,
		Subspace: Subspace{Dim: 4}, Stop: Stop{Iters: iters}}
}

// solution substitutes y*ᵢ = x[i mod nx]/aᵢ into f and sets the gradient to zero.
func (q *quadratic) solution() []float64 {
	x, diagonal := make([]float64, q.nx), filled(q.nx, q.rho)
	for i, a := range q.a {
		x[i%q.nx] += q.t[i] / a
		diagonal[i%q.nx] += 1 / (a * a)
	}
	for j := range x {
		x[j] /= diagonal[j]
	}
	return x
}

func (q *quadratic) Dims() (nx, ny int) { return q.nx, len(q.a) }

func (q *quadratic) result(name string, v float64) float64 {
	q.value[0] = v
	q.tamper(name, q.value[:])
	return q.value[0]
}

func (q *quadratic) Upper(gradX, gradY, x, y []float64) (f float64) {
	for j := range x {
		f += q.rho * x[j] * x[j] / 2
	}
	for i := range y {
		f += (y[i] - q.t[i]) * (y[i] - q.t[i]) / 2
	}
	for j := range gradX {
		gradX[j] = q.rho * x[j]
	}
	for i := range gradY {
		gradY[i] = y[i] - q.t[i]
	}
	q.tamper("Upper gradX", gradX)
	q.tamper("Upper gradY", gradY)
	return q.result("Upper", f)
}

func (q *quadratic) cubic(y float64) float64 { return q.quartic * y * y * y }

func (q *quadratic) gradient(gradY, x, y []float64) {
	for i := range gradY {
		gradY[i] = q.a[i]*y[i] - x[i%q.nx] + q.cubic(y[i])
	}
}

func (q *quadratic) Lower(gradY, x, y []float64) (g float64) {
	for i := range y {
		g += y[i] * (q.a[i]*y[i]/2 - x[i%q.nx] + q.cubic(y[i])/4)
	}
	q.gradient(gradY, x, y)
	q.tamper("Lower gradY", gradY)
	return q.result("Lower", g)
}

func (q *quadratic) LowerGradX(gradX, _, y []float64) {
	clear(gradX)
	for i := range y {
		gradX[i%q.nx] -= y[i]
	}
	q.tamper("LowerGradX", gradX)
}

func (q *quadratic) Linearize(_, y []float64) Curvature {
	q.tamper("Linearize", nil)
	q.y = y
	return q
}

func (q *quadratic) MulVec(dst, v []float64) {
	for i := range v {
		if dst[i] = q.a[i] * v[i]; q.quartic != 0 {
			dst[i] += 3 * q.quartic * q.y[i] * q.y[i] * v[i]
		}
	}
	q.tamper("MulVec", dst)
}

func (q *quadratic) Cross(dst, v []float64) {
	clear(dst)
	for i := range v {
		dst[i%q.nx] -= v[i]
	}
	q.tamper("Cross", dst)
}

type regrading struct{ *quadratic }

func (r regrading) Regrade(gradY, x []float64) {
	r.gradient(gradY, x, r.y)
	r.tamper("Regrade", gradY)
}
