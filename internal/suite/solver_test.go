package suite

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

var (
	problems = flag.Uint64("problems", 300, "how many problems the default solver is tried on")
	first    = flag.Uint64("first", 0, "the first seed")
	variant  = flag.String("variant", string(Exact), "what the solver is given: exact, gradients or preconditioned")
	family   = flag.String("family", "", "try only the seeds of this family")
)

// A tally counts the outcomes of a family.
type tally struct {
	problems, solved, converged, stalled, failed, dishonest int
	iterations, products                                    []int
}

func (t *tally) add(o Outcome) {
	count := func(n *int, yes bool) {
		if yes {
			*n++
		}
	}
	t.problems++
	count(&t.solved, o.Solved())
	count(&t.converged, o.Status == bilevel.Converged)
	count(&t.stalled, o.Status == bilevel.Stalled)
	count(&t.failed, o.Status != bilevel.Converged && o.Status != bilevel.Stalled)
	count(&t.dishonest, len(o.Faults()) > 0)
	t.iterations, t.products = append(t.iterations, o.Iterations), append(t.products, o.HVPs)
}

func (t *tally) String() string {
	spread := func(v []int) string {
		slices.Sort(v)
		return fmt.Sprintf("%d\t%d\t", v[len(v)/2], v[len(v)-1])
	}
	return fmt.Sprintf("%d\t%d\t%d\t%d\t%d\t%d\t", t.problems, t.solved, t.converged, t.stalled, t.failed, t.dishonest) +
		spread(t.iterations) + spread(t.products)
}

// brief prints the first few entries of x.
func brief(x []float64) string { return fmt.Sprintf("%.4g", x[:min(len(x), 6)]) }

func TestDefaultSolverIsHonest(t *testing.T) {
	n := *problems
	if testing.Short() {
		n = min(n, 20)
	}
	require.Contains(t, Variants(), Variant(*variant), "-variant")
	tallies := map[string]*tally{}
	for seed := *first; seed < *first+n; seed++ {
		p := New(seed)
		if *family != "" && p.Family != *family {
			continue
		}
		o, err := p.Try(context.Background(), Variant(*variant), bilevel.Options{})
		require.NoError(t, err, p)
		line := fmt.Sprintf("%v\n\t%v\n\tnatural x %s from %s; the reference goes to %s", p, o, brief(p.Natural(o.X)), brief(p.Natural(p.X0)), brief(o.Lowest))
		if faults := o.Faults(); len(faults) > 0 {
			t.Errorf("%s: %s", strings.Join(faults, ", "), line)
		} else if !o.Solved() {
			t.Logf("not solved: %s", line)
		}
		for _, name := range []string{p.Family, "all"} {
			if tallies[name] == nil {
				tallies[name] = new(tally)
			}
			tallies[name].add(o)
		}
	}
	require.NotEmpty(t, tallies, "-problems and -family select nothing")

	rows := "\tproblems\tsolved\tconverged\tstalled\tfailed\tdishonest\titerations: median\tmost\tproducts: median\tmost\t\n"
	for _, name := range append(Families(), "all") {
		if tallies[name] != nil {
			rows += fmt.Sprintf("%s\t%v\n", name, tallies[name])
		}
	}
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, err := w.Write([]byte(rows))
	require.NoError(t, err)
	require.NoError(t, w.Flush())
	t.Logf("%s:\n%s", *variant, &table)
}
