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
)

// methods describes each Method. A constructor gets validated options and the
// first v, whose storage it may reuse. It returns an error if the problem lacks
// something the method needs.
var methods = [...]struct {
	name  string
	build func(p *oracle, v []float64, o Options) (estimator, error)
}{
	LancBiO: {"lancbio", newLancBiO},
}

// An estimator is all that distinguishes one method from another.
type estimator interface {
	// estimate writes into correction the term that y*'s dependence on x takes
	// off ∇x f, which is J v, and returns that v. It must leave at.v intact, since
	// the iteration may yet fail; it may return at.v itself.
	estimate(correction []float64, at point) (v []float64, err error)
	// reset drops what was learnt in an iteration that failed.
	reset()
}

// point is what an estimator knows of iteration k.
type point struct {
	k    int
	x, y []float64
	v    []float64 // the estimate of iteration k − 1
	b    []float64 // ∇y f, not yet known to be finite; the estimator may overwrite it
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

func (m Method) known() bool { return m >= 0 && int(m) < len(methods) }
