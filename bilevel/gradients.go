package bilevel

// Gradients is a [Problem] without second derivatives.
type Gradients interface {
	Dims() (nx, ny int)
	Upper(gradX, gradY, x, y []float64) float64
	Lower(gradY, x, y []float64) float64
	LowerGradXer
}

// FromGradients completes p with second derivatives by central differences:
//
//	A v ≈ (∇y g(x, y + δv) − ∇y g(x, y − δv)) / 2δ
//	J v ≈ (∇x g(x, y + δv) − ∇x g(x, y − δv)) / 2δ
//
// Each product costs two gradients, and Linearize one. A product is good to about
// ten digits. δv moves no
// entry of y by more than 6e-6 of its size, or of 1 or the entries' typical size if
// these are larger, and less where g proves to bend more sharply. A y whose entries
// are below 1e-8, or above 1e5 times the scale on which g bends, needs rescaling.
//
// The result keeps p's abilities as a [Preconditioner], [Batcher], [Failer] and [Clock].
// If the process has no room for its vectors, whatever takes the result returns [ErrTooLarge].
func FromGradients(p Gradients) Problem {
	nx, ny := p.Dims()
	if err := checkRoom("FromGradients", nx, ny, centralFloats(nx, ny)); err != nil {
		return oversized{p, err}
	}
	d := &differenced{Gradients: p, products: newCentralProducts(p, max(nx, 0), max(ny, 0))}
	if m, ok := p.(Preconditioner); ok {
		d.exact, _ = p.(Problem)
		return preconditionedDifferences{d, m}
	}
	return d
}

// An oversized problem carries the refusal that FromGradients cannot return.
type oversized struct {
	Gradients
	err error
}

func (o oversized) Linearize(_, _ []float64) Curvature { panic(o.err) }

type differenced struct {
	Gradients
	products *centralProducts
	exact    Problem // if it has a preconditioner, which its own Linearize may set up
}

type preconditionedDifferences struct {
	*differenced
	Preconditioner
}

func (d *differenced) Linearize(x, y []float64) Curvature {
	if d.exact != nil {
		d.exact.Linearize(x, y)
	}
	d.products.Linearize(x, y)
	return d.products
}

// source returns the problem whose other abilities hold for d too.
func (d *differenced) source() Gradients { return d.Gradients }
