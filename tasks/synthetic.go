package tasks

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/tasks/internal/symmetric"
	"github.com/lancbio/lancbio/vec"
)

// Synthetic is the LancBiO paper's test problem, with x and y both of length d:
//
//	f(x, y) = c₁ cos(xᵀD₁y) + ½‖D₂x − y‖²
//	g(x, y) = c₂ Σ sin(xᵢ + yᵢ) + log Σ exp(xᵢyᵢ) + ½ yᵀ(D₃ + G) y
//
// The Dᵢ are diagonal and G is dense and positive definite. It is a
// [bilevel.Problem], and is not safe for concurrent use.
type Synthetic struct {
	c1, c2     float64
	d1, d2, d3 []float64
	g          *symmetric.Matrix
	pool       *pool.Pool
	seed       uint64

	// Scratch space, which also holds the current linearisation.
	softmax   []float64 // of xᵢyᵢ
	wave      []float64 // −c₂ sin(xᵢ + yᵢ)
	gy        []float64 // G y
	curvature syntheticCurvature
}

// The random streams of one seed.
const (
	syntheticProblemStream = iota
	syntheticStartStream
)

// NewSynthetic returns a random instance with the paper's settings: c₁ = 0.1,
// c₂ = 0.5; D₁, D₂ and D₃ uniform on [−5, 5], [0.1, 1.1] and [0, 0.5]; and the
// eigenvalues of G evenly spaced from 1 to 1e5. G takes 4d² bytes, and d is
// limited to 32,768 (16,383 on 32-bit targets). workers is as in [Config].
func NewSynthetic(d int, seed uint64, workers int) (*Synthetic, error) {
	if limit := min(1<<15, int(math.Sqrt(math.MaxInt/8))); d < 1 || d > limit {
		return nil, fmt.Errorf("tasks: synthetic dimension is %d, but it must be between 1 and %d", d, limit)
	}
	const vectors = 64 // beside the triangle of G: the diagonals, the reflections and partial products
	if err := checkRoom(fmt.Sprintf("synthetic of dimension %d", d), float64(d)*(float64(d)/2+vectors)); err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(seed, syntheticProblemStream))
	uniform := func(lo, hi float64) []float64 {
		return drawVector(d, func() float64 { return lo + (hi-lo)*rng.Float64() })
	}
	s := newSynthetic(0.1, 0.5, uniform(-5, 5), uniform(0.1, 1.1), uniform(0, 0.5), randomSpectrum(d, rng), workers)
	s.seed = seed
	return s, nil
}

// newSynthetic takes ownership of the diagonals. g gives the entries of G.
func newSynthetic(c1, c2 float64, d1, d2, d3 []float64, g func(i, j int) float64, workers int) *Synthetic {
	d := len(d1)
	s := &Synthetic{
		c1: c1, c2: c2, d1: d1, d2: d2, d3: d3, pool: pool.New(workers),
		softmax: make([]float64, d), wave: make([]float64, d), gy: make([]float64, d),
	}
	s.g, s.curvature.s = symmetric.New(d, g, s.pool), s
	return s
}

func drawVector(n int, next func() float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = next()
	}
	return v
}

// randomSpectrum returns the entries of G. It starts from the eigenvalues and
// applies a few reflections, which fill G in O(d²) where a random rotation costs
// O(d³). With H = I − 2uuᵀ, H G H is G − u zᵀ − z uᵀ for z = 2(G u − (uᵀG u) u).
func randomSpectrum(d int, rng *rand.Rand) func(i, j int) float64 {
	eigenvalues := make([]float64, d)
	for i := range eigenvalues {
		eigenvalues[i] = 1 + (1e5-1)*float64(i)/float64(max(d-1, 1))
	}
	var us, zs [4][]float64
	for r := range us {
		u, z := drawVector(d, rng.NormFloat64), make([]float64, d)
		vec.Scale(u, 1/vec.Norm(u), u)
		vec.Mul(z, eigenvalues, u)
		for q := range r {
			vec.Axpy(z, -vec.Dot(zs[q], u), us[q])
			vec.Axpy(z, -vec.Dot(us[q], u), zs[q])
		}
		vec.Combine(z, 2, z, -2*vec.Dot(u, z), u)
		us[r], zs[r] = u, z
	}
	return func(i, j int) (entry float64) {
		if i == j {
			entry = eigenvalues[i]
		}
		for r := range us {
			entry -= us[r][i]*zs[r][j] + zs[r][i]*us[r][j]
		}
		return entry
	}
}

// Close stops the task's goroutines.
func (s *Synthetic) Close() error {
	s.pool.Close()
	return nil
}

// Start returns new standard normal vectors x, y and v, fixed by the seed.
func (s *Synthetic) Start() (x, y, v []float64) {
	d, next := len(s.d1), rand.New(rand.NewPCG(s.seed, syntheticStartStream)).NormFloat64
	return drawVector(d, next), drawVector(d, next), drawVector(d, next)
}

// Dims returns d twice.
func (s *Synthetic) Dims() (nx, ny int) { return len(s.d1), len(s.d1) }

// Upper returns f and overwrites the gradients that are not nil.
func (s *Synthetic) Upper(gradX, gradY, x, y []float64) float64 {
	s.mustFit(x, y)
	var angle, squares float64
	for i := range x {
		angle += x[i] * s.d1[i] * y[i]
		r := s.d2[i]*x[i] - y[i]
		squares += r * r
	}
	sin, cos := math.Sincos(angle)
	if gradX != nil {
		s.mustFit(gradX)
		for i := range x {
			gradX[i] = -s.c1*sin*s.d1[i]*y[i] + s.d2[i]*(s.d2[i]*x[i]-y[i])
		}
	}
	if gradY != nil {
		s.mustFit(gradY)
		for i := range x {
			gradY[i] = -s.c1*sin*s.d1[i]*x[i] - (s.d2[i]*x[i] - y[i])
		}
	}
	return s.c1*cos + squares/2
}

// Lower returns g and overwrites gradY unless it is nil.
func (s *Synthetic) Lower(gradY, x, y []float64) float64 {
	s.mustFit(x, y)
	s.g.Mul(kernel.Product{Dst: s.gy, V: y})
	return s.lower(gradY, x, y)
}

// lower is Lower, given G y in s.gy.
func (s *Synthetic) lower(gradY, x, y []float64) float64 {
	value := s.setSoftmax(x, y)
	if gradY != nil {
		s.mustFit(gradY)
	}
	for i := range y {
		sin, cos := math.Sincos(x[i] + y[i])
		linear := s.d3[i]*y[i] + s.gy[i]
		value += s.c2*sin + y[i]*linear/2
		if gradY != nil {
			gradY[i] = s.c2*cos + s.softmax[i]*x[i] + linear
		}
	}
	return value
}

// LowerGradX overwrites gradX with ∇x g, in O(d).
func (s *Synthetic) LowerGradX(gradX, x, y []float64) {
	s.mustFit(gradX, x, y)
	s.setSoftmax(x, y)
	for i, p := range s.softmax {
		gradX[i] = s.c2*math.Cos(x[i]+y[i]) + p*y[i]
	}
}

// Linearize returns the second derivatives of g at (x, y), in O(d).
func (s *Synthetic) Linearize(x, y []float64) bilevel.Curvature {
	s.mustFit(x, y)
	s.setSoftmax(x, y)
	for i := range y {
		s.wave[i] = -s.c2 * math.Sin(x[i]+y[i])
	}
	s.curvature = syntheticCurvature{s: s, x: x, y: y}
	return &s.curvature
}

// setSoftmax stores the softmax of xᵢyᵢ and returns log Σ exp(xᵢyᵢ). Shifting by
// the largest exponent keeps every exponential at or below 1.
func (s *Synthetic) setSoftmax(x, y []float64) float64 {
	p := s.softmax
	vec.Mul(p, x, y)
	shift, sum := slices.Max(p), 0.0
	for i := range p {
		p[i] = math.Exp(p[i] - shift)
		sum += p[i]
	}
	vec.Scale(p, 1/sum, p)
	return shift + math.Log(sum)
}

func (s *Synthetic) mustFit(vectors ...[]float64) {
	for _, v := range vectors {
		if len(v) != len(s.d1) {
			panic(fmt.Sprintf("tasks: vector of length %d for a synthetic problem of dimension %d", len(v), len(s.d1)))
		}
	}
}

// syntheticCurvature differentiates ∇y g = c₂ cos(x + y) + p∘x + (D₃ + G) y,
// where p is the softmax of x∘y.
type syntheticCurvature struct {
	s     *Synthetic
	x, y  []float64
	hasGY bool
}

// mean returns Σ pᵢxᵢvᵢ. Moving y along v changes pᵢ at the rate pᵢ(xᵢvᵢ − mean).
func (c *syntheticCurvature) mean(v []float64) (sum float64) {
	for i, p := range c.s.softmax {
		sum += p * c.x[i] * v[i]
	}
	return sum
}

// MulVec computes dst = ∇²yy g · v.
func (c *syntheticCurvature) MulVec(dst, v []float64) {
	s := c.s
	s.mustFit(dst, v)
	if gv := (kernel.Product{Dst: dst, V: v}); c.hasGY {
		s.g.Mul(gv)
	} else { // Regrade will need G y, which costs little on the same sweep of G
		s.g.Mul(gv, kernel.Product{Dst: s.gy, V: c.y})
		c.hasGY = true
	}
	mean := c.mean(v)
	for i, p := range s.softmax {
		dst[i] += (s.wave[i]+s.d3[i])*v[i] + c.x[i]*p*(c.x[i]*v[i]-mean)
	}
}

// Cross computes dst = ∇²xy g · v.
func (c *syntheticCurvature) Cross(dst, v []float64) {
	s := c.s
	s.mustFit(dst, v)
	mean := c.mean(v)
	for i, p := range s.softmax {
		dst[i] = (s.wave[i]+p)*v[i] + c.y[i]*p*(c.x[i]*v[i]-mean)
	}
}

// Regrade makes the task a [bilevel.Regrader].
func (s *Synthetic) Regrade(gradY, x []float64) {
	s.mustFit(x)
	if c := s.curvature; c.hasGY {
		s.lower(gradY, x, c.y)
	} else {
		s.Lower(gradY, x, c.y)
	}
}
