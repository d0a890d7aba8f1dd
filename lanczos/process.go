package lanczos

// Process is the classic Lanczos process for a fixed symmetric operator A. Its
// steps yield unit vectors q₁, q₂, … and the tridiagonal matrix T = QᵀAQ.
//
// It stores three vectors however long it runs, and does not reorthogonalise.
// The basis therefore loses orthogonality as eigenvalues of T converge. These
// then appear more than once, but stay accurate.
type Process struct{ rec recurrence }

// NewProcess returns a process for vectors of length n. It is exhausted until
// Start is called.
func NewProcess(n int) *Process {
	return &Process{recurrence{ring: newVectors(3, n), breakdown: negligible}}
}

// Start begins again with q₁ = r/‖r‖ and returns ‖r‖. If that is zero or not
// finite, the process is exhausted.
func (p *Process) Start(r []float64) (norm float64) { return p.rec.start(r) }

// Step takes step j with one product. It returns αⱼ = T[j][j], βⱼ₊₁ = T[j+1][j]
// and qⱼ, which is read-only and valid until the next Step or Start. It panics
// if the process is exhausted.
func (p *Process) Step(a Operator) (alpha, beta float64, q []float64) {
	alpha, beta = p.rec.step(a)
	return alpha, beta, p.rec.vector(p.rec.steps - 1)
}

// Exhausted reports whether no step can follow: the subspace is invariant to
// working precision, or a product was not finite.
func (p *Process) Exhausted() bool { return !p.rec.alive }
