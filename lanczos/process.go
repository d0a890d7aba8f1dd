package lanczos

import "github.com/lancbio/lancbio/internal/krylov"

// Process is the classic Lanczos process for a fixed symmetric operator A. Its
// steps yield unit vectors q₁, q₂, … and the tridiagonal matrix T = QᵀAQ.
//
// It stores three vectors however long it runs, and does not reorthogonalise.
// The basis therefore loses orthogonality as eigenvalues of T converge. These
// then appear more than once, but stay accurate.
type Process struct {
	host *host
	rec  *krylov.Recurrence
}

// NewProcess returns a process for vectors of length n. It is exhausted until
// Start is called.
func NewProcess(n int) *Process {
	h := newHost(n)
	return &Process{h, krylov.NewRecurrence(h.engine, n)}
}

// Start begins again with q₁ = r/‖r‖ and returns ‖r‖. If that is zero or not
// finite, the process is exhausted.
func (p *Process) Start(r []float64) (norm float64) { return p.rec.Start(p.host.view(0, r)) }

// Step takes step j with one product. It returns αⱼ = T[j][j], βⱼ₊₁ = T[j+1][j]
// and qⱼ, which is read-only and valid until the next Step or Start. It panics
// if the process is exhausted.
func (p *Process) Step(a Operator) (alpha, beta float64, q []float64) {
	alpha, beta = p.rec.Step(p.host.operator(a))
	return alpha, beta, p.rec.Vector(p.rec.Dim() - 1).Read()
}

// Exhausted reports whether no step can follow: the subspace is invariant to
// working precision, or a product was not finite.
func (p *Process) Exhausted() bool { return p.rec.Exhausted() }
