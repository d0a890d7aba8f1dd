package suite

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

var (
	problems = flag.Uint64("problems", 300, "how many problems the default solver is tried on")
	first    = flag.Uint64("first", 0, "the first seed")
	variant  = flag.String("variant", "", "try only exact, gradients or preconditioned; by default the last two get a tenth of the problems")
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

// A run is a problem with its outcome.
type run struct {
	*Problem
	Outcome
	err error
}

// tryAll runs the default solver on the problems of n seeds, on every core.
func tryAll(ctx context.Context, v Variant, n uint64) (runs []run) {
	for seed := *first; seed < *first+n; seed++ {
		if p := New(seed); *family == "" || p.Family == *family {
			runs = append(runs, run{Problem: p})
		}
	}
	next := make(chan *run)
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for r := range next {
				r.Outcome, r.err = r.Try(ctx, v, bilevel.Options{})
			}
		})
	}
	for i := range runs {
		next <- &runs[i]
	}
	close(next)
	workers.Wait()
	return runs
}

// TestDefaultSolverIsHonest also asks that nearly all problems be solved, since a
// solver that gave up at once would be honest.
func TestDefaultSolverIsHonest(t *testing.T) {
	t.Parallel()
	variants := Variants()
	if *variant != "" {
		require.Contains(t, variants, Variant(*variant), "-variant")
		variants = []Variant{Variant(*variant)}
	}
	for i, v := range variants {
		n := *problems
		if i > 0 {
			n = max(n/10, uint64(len(families)))
		}
		t.Run(string(v), func(t *testing.T) {
			t.Parallel()
			all := assertHonest(t, tryAll(t.Context(), v, min(n, seeds(n))))
			if *family == "" {
				// About 1 in 75 stalls short of a minimum. Which do depends on rounding, and so
				// on the processor.
				assert.GreaterOrEqual(t, all.solved, all.problems-1-all.problems/40, "problems solved")
			}
		})
	}
}

// assertHonest logs a table of the runs, and returns its last row.
func assertHonest(t *testing.T, runs []run) *tally {
	t.Helper()
	require.NotEmpty(t, runs, "-problems and -family select nothing")
	tallies := map[string]*tally{}
	for _, r := range runs {
		p, o := r.Problem, r.Outcome
		require.NoError(t, r.err, p)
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
	t.Logf("\n%s", &table)
	return tallies["all"]
}

// These networks start on a plateau far wider than x's first radius, and rough solves
// give a fall in φ that is not there.
func TestAPlateauIsNoMinimum(t *testing.T) {
	for seed, v := range map[uint64]Variant{1003606: Preconditioned, 1007916: Gradients, 2006656: Preconditioned, 3004086: Gradients, 3005426: Exact} {
		o, err := New(seed).Try(t.Context(), v, bilevel.Options{Stop: bilevel.Stop{Tolerance: 1e-10}})
		require.NoError(t, err)
		assert.Empty(t, o.Faults(), "seed %d: %v", seed, o)
	}
}

// In these runs the estimates of φ's error mislead: a very stiff spring hides the soft
// directions from a rough preconditioner, or x strays to where A is beyond float64.
func TestAMisledRunReturnsAVerifiedPoint(t *testing.T) {
	t.Parallel()
	for seed, v := range map[uint64]Variant{
		7001227: Preconditioned, 7002187: Preconditioned, 8002437: Preconditioned, 8003557: Preconditioned,
		8000154: Preconditioned, 8001924: Preconditioned, 8001149: Preconditioned, 10004637: Preconditioned,
		8001404: Exact, 8003684: Exact, 8003994: Exact, 11001614: Gradients,
	} {
		o, err := New(seed).Try(t.Context(), v, bilevel.Options{Stop: bilevel.Stop{Tolerance: 1e-10}})
		require.NoError(t, err)
		assert.Empty(t, o.Faults(), "seed %d: %v", seed, o)
	}
}

func TestAMisledRunResumesBitForBit(t *testing.T) {
	t.Parallel()
	p := New(8000154)
	var log strings.Builder
	fresh := func() *bilevel.Solver {
		s, err := bilevel.NewSolver(p.WithJacobi(), p.X0, p.Y0, bilevel.Options{Bounds: p.Bounds, Log: &log})
		require.NoError(t, err)
		return s
	}
	whole, s := fresh(), fresh()
	_, err := whole.Run(t.Context())
	require.NoError(t, err)
	require.Contains(t, log.String(), "went back to the best verified point")
	for s.Status() == 0 {
		var file bytes.Buffer
		require.NoError(t, s.WriteCheckpoint(&file))
		s = fresh()
		require.NoError(t, s.Restore(&file))
		require.NoError(t, s.Step())
	}
	assert.Equal(t, whole.X(), s.X())
	assert.Equal(t, whole.Stats().HVPs, s.Stats().HVPs)
}
