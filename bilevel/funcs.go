package bilevel

// Funcs describes a problem by plain functions, for derivatives that are written by hand.
// Every destination is there and full of zeros, so a function may add to it, or leave it
// alone. No function may modify x, y or v.
type Funcs struct {
	// NX and NY are the lengths of x and y.
	NX, NY int
	// Upper returns f(x, y), and writes ∇x f and ∇y f.
	Upper func(gradX, gradY, x, y []float64) float64
	// Lower returns g(x, y), and writes ∇y g.
	Lower func(gradY, x, y []float64) float64
	// LowerGradX writes ∇x g. It may be nil if MulVec and Cross are not.
	LowerGradX func(gradX, x, y []float64)
	// MulVec writes ∇²yy g · v, and Cross ∇²xy g · v. If both are nil, they are taken by
	// centralProducts, as in [FromGradients].
	MulVec, Cross func(dst, v, x, y []float64)
}

// FromFuncs returns the problem that f describes, which is a [LowerGradXer] if f has
// that function. Test it with [Check]. Its errors wrap [ErrOption] or [ErrTooLarge].
func FromFuncs(f Funcs) (Problem, error) {
	switch {
	case f.NX < 1:
		return nil, invalid("Funcs.NX", f.NX, "positive")
	case f.NY < 1:
		return nil, invalid("Funcs.NY", f.NY, "positive")
	case f.Upper == nil:
		return nil, invalid("Funcs.Upper", "nil", "set")
	case f.Lower == nil:
		return nil, invalid("Funcs.Lower", "nil", "set")
	case f.MulVec == nil && f.Cross != nil:
		return nil, invalid("Funcs.MulVec", "nil", "set along with Cross")
	case f.Cross == nil && f.MulVec != nil:
		return nil, invalid("Funcs.Cross", "nil", "set along with MulVec")
	case f.MulVec == nil && f.LowerGradX == nil:
		return nil, invalid("Funcs.LowerGradX", "nil", "set unless MulVec and Cross are")
	}
	floats := float64(f.NX) + float64(f.NY)
	if f.MulVec == nil {
		floats += centralFloats(f.NX, f.NY)
	}
	if err := checkRoom("FromFuncs", f.NX, f.NY, floats); err != nil {
		return nil, err
	}
	p := &funcGradients{f: f, spareX: make([]float64, f.NX), spareY: make([]float64, f.NY)}
	switch {
	case f.MulVec == nil:
		return FromGradients(struct {
			*funcGradients
			funcGradX
		}{p, f.LowerGradX}), nil
	case f.LowerGradX == nil:
		return &funcProblem{funcGradients: p}, nil
	}
	return struct {
		*funcProblem
		funcGradX
	}{&funcProblem{funcGradients: p}, f.LowerGradX}, nil
}

type funcGradients struct {
	f              Funcs
	spareX, spareY []float64 // stand in for the gradients that are not wanted
}

// zeroed clears and returns dst, or spare if dst is nil.
func zeroed(dst, spare []float64) []float64 {
	if dst == nil {
		dst = spare
	}
	clear(dst)
	return dst
}

func (p *funcGradients) Dims() (nx, ny int) { return p.f.NX, p.f.NY }

func (p *funcGradients) Upper(gradX, gradY, x, y []float64) float64 {
	return p.f.Upper(zeroed(gradX, p.spareX), zeroed(gradY, p.spareY), x, y)
}

func (p *funcGradients) Lower(gradY, x, y []float64) float64 {
	return p.f.Lower(zeroed(gradY, p.spareY), x, y)
}

type funcGradX func(gradX, x, y []float64)

func (f funcGradX) LowerGradX(gradX, x, y []float64) { f(zeroed(gradX, nil), x, y) }

// A funcProblem is its own Curvature.
type funcProblem struct {
	*funcGradients
	x, y []float64
}

func (p *funcProblem) Linearize(x, y []float64) Curvature {
	p.x, p.y = x, y
	return p
}

func (p *funcProblem) MulVec(dst, v []float64) { p.f.MulVec(zeroed(dst, nil), v, p.x, p.y) }
func (p *funcProblem) Cross(dst, v []float64)  { p.f.Cross(zeroed(dst, nil), v, p.x, p.y) }
