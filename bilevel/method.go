package bilevel

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/bilevel/internal/paper"
)

// Method selects how the paper's iteration estimates the hyper-gradient.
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

// methods describes each Method.
var methods = [...]struct {
	name      string
	estimator paper.Method
	uses      Uses
}{
	LancBiO:       {"lancbio", paper.LancBiO, Uses{Subspace: true, InnerIters: true}},
	LancBiOMINRES: {"lancbio-minres", paper.LancBiOMINRES, Uses{Subspace: true, InnerIters: true}},
	SubBiO:        {"subbio", paper.SubBiO, Uses{LinearStep: true, InnerIters: true}},
	AmIGOGD:       {"amigo-gd", paper.AmIGOGD, Uses{LinearStep: true, LinearIters: true, InnerIters: true}},
	AmIGOCG:       {"amigo-cg", paper.AmIGOCG, Uses{LinearIters: true, InnerIters: true}},
	SOBA:          {"soba", paper.AmIGOGD, Uses{LinearStep: true}},
	TTSA:          {"ttsa", paper.TTSA, Uses{LinearStep: true, LinearIters: true}},
	StocBiO:       {"stocbio", paper.StocBiO, Uses{LinearStep: true, LinearIters: true, InnerIters: true}},
	F2SA:          {"f2sa", paper.F2SA, Uses{InnerIters: true}},
	HJFBiO:        {"hjfbio", paper.HJFBiO, Uses{LinearStep: true}},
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
