package bilevel

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// log writes the line of an iteration to Options.Log, given the Stats before it.
func (s *Solver) log(before core.Stats) {
	w, now, last := s.options.Log, s.core.Stats, s.core.Last
	if !s.logged {
		_, _ = fmt.Fprintf(w, "%5s %17s %10s %9s %9s %8s  %s\n", "iter", "φ", "change", "gradient", "move", "products", "outcome")
		s.logged = true
	}
	change, outcome := now.Upper-before.Upper, last.Outcome.String()
	if math.IsNaN(change) {
		change = 0
	}
	if last.Failure != nil {
		outcome += ": " + last.Failure.Error()
	}
	if status, reason := s.solver.Finished(); reason != 0 {
		outcome += fmt.Sprintf("; %v (%v)", Status(status), Reason(reason))
	} else if status != 0 {
		outcome += "; " + Status(status).String()
	}
	_, _ = fmt.Fprintf(w, "%5d %17.10e %10.2e %9.2e %9.2e %8d  %s\n",
		now.Iterations, now.Upper, change, now.Hypergradient, last.Move, now.HVPs-before.HVPs, outcome)
}
