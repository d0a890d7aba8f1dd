// Lbfgsb compares the default solver with SciPy's L-BFGS-B on the problems of
// internal/testkit/suite, and prints Markdown tables.
//
//	go -C bench run ./lbfgsb [-first SEED] [-problems N] [-python FILE] [-v]
//
// Both see the same units, offset, bounds and start, and meet the same judge.
// L-BFGS-B is given φ and its gradient from the suite's dense reference, while the
// default solver has to solve for y itself. So an evaluation of L-BFGS-B is a whole
// lower solve, the default solver's nearest count is its iterations, and nothing is
// timed.
//
// L-BFGS-B runs with three settings, and the one that solves most is the peer:
// SciPy's defaults; "tight", with ftol = gtol = 0; and "thorough", which also has
// maxcor = 50 and maxls = 100. A missed target does not fail the run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit/suite"
)

var usualPythons = []string{"python3", "/usr/bin/python3"}

func main() {
	if err := command(); err != nil {
		fmt.Fprintln(os.Stderr, "lbfgsb:", err)
		os.Exit(1)
	}
}

func command() error {
	first := flag.Uint64("first", 0, "the first `seed`")
	problems := flag.Uint64("problems", 300, "how many problems to solve")
	python := flag.String("python", "", "Python `program` (default: the first of python3 and /usr/bin/python3 with SciPy)")
	verbose := flag.Bool("v", false, "write a line for each run to standard error")
	flag.Parse()
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	case *problems == 0:
		return errors.New("-problems must be at least 1")
	}
	programs, log := usualPythons, io.Discard
	if *python != "" {
		programs = []string{*python}
	}
	if *verbose {
		log = os.Stderr
	}
	program, err := findPython(programs...)
	if err != nil {
		return err
	}
	s, err := startSciPy(program)
	if err != nil {
		return err
	}
	contestants, err := compare(s, *first, *problems, log)
	if err = errors.Join(err, s.stop()); err != nil {
		return err
	}
	_, err = fmt.Printf("Seeds %d to %d, SciPy %s.\n\n%s", *first, *first+*problems-1, s.version, report(contestants))
	return err
}

// A run is one contestant's attempt at one problem.
type run struct {
	suite.Verdict
	family      string
	claimed     bool // it reported success
	evaluations int
}

type contestant struct {
	name  string
	solve func(*suite.Problem) (run, error)
	runs  []run
}

func solveByDefault(p *suite.Problem) (run, error) {
	o, err := p.Try(context.Background(), suite.Exact, bilevel.Options{})
	return run{Verdict: o.Verdict, claimed: o.Status == bilevel.Converged, evaluations: o.Iterations}, err
}

// compare returns the default solver and then L-BFGS-B with each of its settings.
func compare(s *scipy, first, problems uint64, log io.Writer) ([]*contestant, error) {
	contestants := []*contestant{{name: "lancbio", solve: solveByDefault}}
	for _, name := range settings {
		contestants = append(contestants, &contestant{
			name:  "L-BFGS-B, " + name,
			solve: func(p *suite.Problem) (run, error) { return s.solve(p, name) },
		})
	}
	for i := range problems {
		p := suite.New(first + i)
		for _, c := range contestants {
			r, err := c.solve(p)
			if err != nil {
				return nil, fmt.Errorf("%s on %v: %w", c.name, p, err)
			}
			r.family = p.Family
			c.runs = append(c.runs, r)
			if _, err := fmt.Fprintf(log, "%v\t%s\tsolved %t, claimed %t, after %d\t%v\n", p, c.name, r.Solved(), r.claimed, r.evaluations, r.Verdict); err != nil {
				return nil, err
			}
		}
	}
	return contestants, nil
}
