package bilevel

import (
	"fmt"
	"strconv"
	"strings"
)

// Method selects how the hyper-gradient is estimated.
type Method int

// The methods.
const (
	// LancBiO builds one Krylov subspace across m iterations, a Lanczos step in
	// each, and so spends 1 + 1/m Hessian-vector products an iteration. It needs g
	// to be strongly convex in y.
	LancBiO Method = iota
	// LancBiOMINRES is LancBiO with a least-squares solve in the subspace, which
	// allows ∇²yy g to be indefinite or singular.
	LancBiOMINRES
	// SubBiO solves for v in the plane spanned by b and (I − ηA) times the last v.
	SubBiO
	// AmIGOGD takes I gradient steps on A v = b from the last v.
	AmIGOGD
	// AmIGOCG takes I conjugate-gradient steps on A v = b from the last v.
	AmIGOCG
	// SOBA takes one gradient step each on v, x and y.
	SOBA
	// TTSA samples one of the first I terms of the Neumann series for A⁻¹b, and
	// takes one step on y. Its noise calls for a decaying Outer step.
	TTSA
	// StocBiO sums the first I + 1 terms of the Neumann series for A⁻¹b.
	StocBiO
	// F2SA uses no second derivative and has no v: it compares the minimisers of g
	// and of f + μg, with a growing μ. It needs a [LowerGradXer].
	F2SA
	// HJFBiO is SOBA with differences of gradients in place of second derivatives.
	// It needs a [LowerGradXer].
	HJFBiO
)

// Uses tells which of the method-specific [Options] a method reads. It ignores
// the others, so one Options value can serve every method.
type Uses struct {
	Subspace    bool // Options.Subspace
	LinearStep  bool // Options.Linear.Step
	LinearIters bool // Options.Linear.Iters
	InnerIters  bool // Options.InnerIters; if false, T is 1
}

// methods describes each Method. A constructor gets validated options and the
// first y and v. It may reuse the storage of v.
var methods = [...]struct {
	name  string
	build func(p *oracle, y, v []float64, o Options) estimator
	uses  Uses
	// firstOrder methods call LowerGradX and never Linearize.
	firstOrder bool
}{
	LancBiO:       {"lancbio", newLancBiO, Uses{Subspace: true, InnerIters: true}, false},
	LancBiOMINRES: {"lancbio-minres", newLancBiO, Uses{Subspace: true, InnerIters: true}, false},
	SubBiO:        {"subbio", newSubBiO, Uses{LinearStep: true, InnerIters: true}, false},
	AmIGOGD:       {"amigo-gd", newAmIGOGD, Uses{LinearStep: true, LinearIters: true, InnerIters: true}, false},
	AmIGOCG:       {"amigo-cg", newAmIGOCG, Uses{LinearIters: true, InnerIters: true}, false},
	SOBA:          {"soba", newAmIGOGD, Uses{LinearStep: true}, false},
	TTSA:          {"ttsa", newNeumann, Uses{LinearStep: true, LinearIters: true}, false},
	StocBiO:       {"stocbio", newNeumann, Uses{LinearStep: true, LinearIters: true, InnerIters: true}, false},
	F2SA:          {"f2sa", newF2SA, Uses{InnerIters: true}, true},
	HJFBiO:        {"hjfbio", newHJFBiO, Uses{LinearStep: true}, true},
}

// An estimator is all that distinguishes one method from another.
type estimator interface {
	// estimate writes into correction the term that y*'s dependence on x takes
	// off ∇x f, which is J v, and returns that v. It must leave at.v intact, since
	// the iteration may yet fail; it may return at.v itself.
	estimate(correction []float64, at point) (v []float64, err error)
}

// A cycler is an estimator that works in epochs.
type cycler interface {
	// holding reports whether x stands still in this iteration, in which case
	// estimate has not written the correction.
	holding() bool
	// reset drops what was learnt in an iteration that failed.
	reset()
	// mark describes the epoch before iteration k, and rewind returns to it from
	// any place in that iteration.
	mark(k int) epochMark
	rewind(epochMark)
}

// An epochMark is v̄ and the steps taken since, of which a new epoch has none.
type epochMark struct {
	base []float64
	dim  int
}

// A companion is an estimator that has no v, and moves a point of its own beside
// y. The loop computes no gradient of f for it.
type companion interface {
	// gradient computes the estimate as gradX − correction, leaving no trace
	// but in Stats.
	gradient(gradX, correction, x, y []float64)
	// follow takes inner step t = 0, 1, … of iteration k at the new x. It may
	// overwrite scratch, which has the length of y.
	follow(scratch, x []float64, k, t int) error
	// commit keeps the steps of iteration k, which has succeeded.
	commit(k int)
}

// point is what an estimator knows of iteration k.
type point struct {
	k     int
	x, y  []float64
	v     []float64 // the estimate of iteration k − 1
	b     []float64 // ∇y f, not yet known to be finite; the estimator may overwrite it
	gradX []float64 // ∇x f; a companion must write it
}

// Methods returns every method.
func Methods() []Method {
	all := make([]Method, len(methods))
	for i := range all {
		all[i] = Method(i)
	}
	return all
}

// ParseMethod returns the method whose String is name.
func ParseMethod(name string) (Method, error) {
	names := make([]string, len(methods))
	for i, m := range methods {
		if m.name == name {
			return Method(i), nil
		}
		names[i] = m.name
	}
	return 0, invalid("Method", strconv.Quote(name), "one of: "+strings.Join(names, ", "))
}

// String returns the method's name on the command line, such as "lancbio".
func (m Method) String() string {
	if !m.known() {
		return fmt.Sprintf("Method(%d)", int(m))
	}
	return methods[m].name
}

// Uses returns the settings that the method reads.
func (m Method) Uses() Uses {
	if !m.known() {
		return Uses{}
	}
	return methods[m].uses
}

func (m Method) known() bool { return m >= 0 && int(m) < len(methods) }
