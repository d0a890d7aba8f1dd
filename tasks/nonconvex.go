package tasks

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

// NonConvex is the LancBiO paper's problem with a lower level that is not
// convex. x is a scalar, y has length d, and a = c = 2:
//
//	f(x, y) = (x − a)² + Σ (yᵢ − a − c)²
//	g(x, y) = Σ sin(x + yᵢ − c)
//
// The least g is −d. With C = 3π/2, the solution nearest the start has
// x = (a + d(C − a))/(1 + d) and f = d(C − 2a)²/(1 + d). It is a
// [bilevel.Problem], and is not safe for concurrent use.
type NonConvex struct {
	curvature nonConvexCurvature
}

// The constants a and c of [NonConvex].
const (
	nonConvexA = 2
	nonConvexC = 2
)

// NewNonConvex returns the problem with d lower variables, at most 2²⁴.
func NewNonConvex(d int) (*NonConvex, error) {
	const limit = 1 << 24
	if d < 1 || d > limit {
		return nil, fmt.Errorf("tasks: non-convex dimension is %d, but it must be between 1 and %d", d, limit)
	}
	const vectors = 3 // the diagonal, and the y and v of Start
	if err := checkRoom(fmt.Sprintf("nonconvex of dimension %d", d), vectors*float64(d)); err != nil {
		return nil, err
	}
	return &NonConvex{nonConvexCurvature{diagonal: make([]float64, d)}}, nil
}

// Start returns x = 1, y uniform on [3, 8] and v = 0. There ∇²yy g has about
// two negative eigenvalues in every five.
func (n *NonConvex) Start(seed uint64) (x, y, v []float64) {
	_, d := n.Dims()
	rng := rand.New(rand.NewPCG(seed, 0))
	return []float64{1}, drawVector(d, func() float64 { return 3 + 5*rng.Float64() }), make([]float64, d)
}

// Dims returns 1 and d.
func (n *NonConvex) Dims() (nx, ny int) { return 1, len(n.curvature.diagonal) }

// Upper returns f and overwrites the gradients that are not nil.
func (n *NonConvex) Upper(gradX, gradY, x, y []float64) float64 {
	n.curvature.mustFit(x, y)
	if gradX != nil {
		n.curvature.mustFit(gradX, y)
		gradX[0] = 2 * (x[0] - nonConvexA)
	}
	if gradY != nil {
		n.curvature.mustFit(x, gradY)
	}
	f := (x[0] - nonConvexA) * (x[0] - nonConvexA)
	for i := range y {
		r := y[i] - (nonConvexA + nonConvexC)
		f += r * r
		if gradY != nil {
			gradY[i] = 2 * r
		}
	}
	return f
}

// Lower returns g and overwrites gradY unless it is nil.
func (n *NonConvex) Lower(gradY, x, y []float64) (g float64) {
	n.curvature.mustFit(x, y)
	if gradY != nil {
		n.curvature.mustFit(x, gradY)
	}
	for i := range y {
		sin, cos := math.Sincos(x[0] + y[i] - nonConvexC)
		g += sin
		if gradY != nil {
			gradY[i] = cos
		}
	}
	return g
}

// LowerGradX overwrites gradX with ∇x g.
func (n *NonConvex) LowerGradX(gradX, x, y []float64) {
	n.curvature.mustFit(x, y)
	n.curvature.mustFit(gradX, y)
	var sum float64
	for i := range y {
		sum += math.Cos(x[0] + y[i] - nonConvexC)
	}
	gradX[0] = sum
}

// Linearize returns the second derivatives of g at (x, y).
func (n *NonConvex) Linearize(x, y []float64) bilevel.Curvature {
	n.curvature.mustFit(x, y)
	for i := range y {
		n.curvature.diagonal[i] = -math.Sin(x[0] + y[i] - nonConvexC)
	}
	return &n.curvature
}

// nonConvexCurvature holds the diagonal of ∇²yy g, which is also the one row of
// ∇²xy g.
type nonConvexCurvature struct{ diagonal []float64 }

// MulVec computes dst = ∇²yy g · v.
func (c *nonConvexCurvature) MulVec(dst, v []float64) { vec.Mul(dst, c.diagonal, v) }

// Cross computes dst = ∇²xy g · v.
func (c *nonConvexCurvature) Cross(dst, v []float64) {
	c.mustFit(dst, v)
	dst[0] = vec.Dot(c.diagonal, v)
}

func (c *nonConvexCurvature) mustFit(x, y []float64) {
	if len(x) != 1 || len(y) != len(c.diagonal) {
		panic(fmt.Sprintf("tasks: vectors of length %d and %d for a non-convex problem of sizes 1 and %d",
			len(x), len(y), len(c.diagonal)))
	}
}
