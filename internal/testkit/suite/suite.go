// Package suite generates seeded bilevel problems that are not quadratic, as users
// write them, and judges a solver's answers to them.
//
// Each family builds a model in natural units, where an entry of x is a logarithm
// or a multiple of a typical value, and f is a misfit without any offset. A
// [Problem] shows that model to a solver in other units. A [Reference] and
// [Problem.Judge] work on the model itself, with dense linear algebra and none of
// package bilevel's solvers.
package suite

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

// families take the seeds in turn.
var families = []struct {
	name  string
	build func(random) *model
}{
	{"ridge", oneRidge},
	{"ridges", manyRidges},
	{"raw-ridge", rawRidge},
	{"lasso", lasso},
	{"tv-signal", denoiseSignal},
	{"tv-image", denoiseImage},
	{"network", weightDecay},
	{"springs", springs},
	{"heat", heat},
	{"diodes", diodes},
}

// Families returns the names that Problem.Family takes.
func Families() []string {
	names := make([]string, len(families))
	for i, f := range families {
		names[i] = f.name
	}
	return names
}

// A Problem is a [bilevel.Problem] and a [bilevel.LowerGradXer] with exact
// derivatives, whose calls allocate nothing.
type Problem struct {
	// X0 and Y0 are the start, which lies within Bounds.
	X0, Y0 []float64
	Bounds bilevel.Bounds
	Family string

	seed  uint64
	model *model
	start string
	// The solver sees unit[i]·x[i], scaleF·(f + offset) and scaleG·g.
	unit                   []float64
	scaleF, scaleG, offset float64
	x                      []float64 // scratch, in natural units
}

// newModel returns the model of a seed. It has a random stream of its own, so that
// a Reference can make a second copy.
func newModel(seed uint64) *model {
	return families[seed%uint64(len(families))].build(newRandom(seed, modelStream))
}

// New returns the problem of a seed. Half of the problems have each of these: a
// constant added to f, of 1 to 1e6 times its range; f and g rescaled by up to 1e±6;
// and units for the entries of x that differ by up to 1e8. The others have SI
// units and plain logarithms.
func New(seed uint64) *Problem {
	m, rng := newModel(seed), newRandom(seed, disguiseStream)
	nx := len(m.entries)
	p := &Problem{
		Family: families[seed%uint64(len(families))].name, seed: seed, model: m,
		Y0: m.y0, unit: make([]float64, nx), x: make([]float64, nx), scaleF: 1, scaleG: 1,
	}
	p.start, p.X0 = m.drawStart(rng)
	if rng.oneIn(2) {
		p.offset = rng.sign() * rng.logUniform(1, 1e6) * m.scale
	}
	if rng.oneIn(2) {
		p.scaleF, p.scaleG = rng.logUniform(1e-6, 1e6), rng.logUniform(1e-6, 1e6)
	}
	oddUnits, bounded := rng.oneIn(2), false
	lower, upper := make([]float64, nx), make([]float64, nx)
	for i, e := range m.entries {
		p.unit[i] = e.siUnit()
		if oddUnits {
			p.unit[i] = rng.logUniform(1e-4, 1e4)
		}
		p.X0[i] *= p.unit[i]
		lower[i], upper[i] = e.min*p.unit[i], math.Inf(1)
		bounded = bounded || !math.IsInf(e.min, -1)
	}
	if bounded {
		p.Bounds = bilevel.Bounds{Min: lower, Max: upper}
	}
	return p
}

func (p *Problem) String() string {
	least, most := math.Inf(1), 0.0
	for _, u := range p.unit {
		least, most = min(least, u), max(most, u)
	}
	bounds := ""
	if p.Bounds.Min != nil {
		bounds = ", bounded"
	}
	return fmt.Sprintf("seed %d, %s (%s), %d × %d%s, start %s, offset %.0e, f × %.0e, g × %.0e, units %.0e to %.0e",
		p.seed, p.Family, p.model.about, len(p.x), p.model.ny, bounds, p.start, p.offset/p.model.scale, p.scaleF, p.scaleG, least, most)
}

// Scale returns the unit of a [Verdict]'s values, in the units of Upper.
func (p *Problem) Scale() float64 { return p.scaleF * p.model.scale }

// Natural returns x in natural units.
func (p *Problem) Natural(x []float64) []float64 { return p.toNatural(make([]float64, len(x)), x) }

func (p *Problem) toNatural(dst, x []float64) []float64 {
	for i, u := range p.unit {
		dst[i] = x[i] / u
	}
	return dst
}

// fromNatural converts a gradient in x, which may be nil, to the solver's units.
func (p *Problem) fromNatural(gradX []float64, scale float64) {
	for i := range gradX {
		gradX[i] *= scale / p.unit[i]
	}
}

// Dims returns the lengths of x and y.
func (p *Problem) Dims() (nx, ny int) { return len(p.x), p.model.ny }

// Upper returns f and writes its gradients.
func (p *Problem) Upper(gradX, gradY, x, y []float64) float64 {
	f := p.model.evaluate(&p.model.f, gradX, gradY, p.toNatural(p.x, x), y)
	p.fromNatural(gradX, p.scaleF)
	vec.Scale(gradY, p.scaleF, gradY)
	return p.scaleF * (f + p.offset)
}

// Lower returns g and writes its gradient in y.
func (p *Problem) Lower(gradY, x, y []float64) float64 {
	g := p.model.evaluate(&p.model.g, nil, gradY, p.toNatural(p.x, x), y)
	vec.Scale(gradY, p.scaleG, gradY)
	return p.scaleG * g
}

// LowerGradX writes the gradient of g in x.
func (p *Problem) LowerGradX(gradX, x, y []float64) {
	p.model.evaluate(&p.model.g, gradX, nil, p.toNatural(p.x, x), y)
	p.fromNatural(gradX, p.scaleG)
}

// Linearize returns p itself, ready to multiply at (x, y).
func (p *Problem) Linearize(x, y []float64) bilevel.Curvature {
	p.model.linearize(p.toNatural(p.x, x), y)
	return p
}

// MulVec computes dst = ∇²yy g · v.
func (p *Problem) MulVec(dst, v []float64) {
	p.model.mulVec(dst, v)
	vec.Scale(dst, p.scaleG, dst)
}

// Cross computes dst = ∇²xy g · v.
func (p *Problem) Cross(dst, v []float64) {
	p.model.cross(dst, v)
	p.fromNatural(dst, p.scaleG)
}

// Jacobi is a Problem that is also a [bilevel.Preconditioner], by the absolute
// values on the diagonal of ∇²yy g.
type Jacobi struct {
	*Problem
	diagonal []float64
}

// WithJacobi returns p with a preconditioner. The two share their scratch space.
func (p *Problem) WithJacobi() *Jacobi { return &Jacobi{p, make([]float64, p.model.ny)} }

// Linearize also renews the preconditioner.
func (j *Jacobi) Linearize(x, y []float64) bilevel.Curvature {
	c := j.Problem.Linearize(x, y)
	j.model.diagonal(j.diagonal)
	return c
}

// Precondition divides r by the diagonal, where that is finite and not zero.
func (j *Jacobi) Precondition(dst, r []float64) {
	for i, d := range j.diagonal {
		dst[i] = r[i]
		if d = math.Abs(j.scaleG * d); finite(d) && finite(1/d) {
			dst[i] /= d
		}
	}
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
