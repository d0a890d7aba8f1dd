// Bench times this library against its peers and prints a Markdown table.
//
//	go -C bench run . [-data DIR] [-only REGEXP] [-quick] [-python FILE]
//		[-baseline FILE] [-lancbio FILE] [-inputs DIR]
//
// The contestants of a row get the same data, precision and thread count. They
// take turns over several rounds, so that a noisy moment costs them alike, and
// the table gives medians. Answers that disagree fail the run; a missed target
// does not. A row or peer that is not available is named as skipped.
//
// A second table, which -only job/ selects, has whole jobs, from files to a scored
// model, each in a process of its own. With -baseline, an earlier lancbio program
// takes part in them, and in the iterations on real data.
//
// A third, which -only latency selects, shows what a service would notice:
// collector pauses, request latency, the delay of cancellation and heap growth.
//
// The rows of the first are Go benchmarks:
//
//	go -C bench test -run '^$' -bench 'Rows/dot' -count 10 > dot.txt
//	benchstat -col /impl dot.txt
//
// To add rows, write a function that lists them and name it in suites.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bench/internal/meter"
	"github.com/lancbio/lancbio/internal/kernel"
)

// suites lists the table's rows in order. Each suite has a file of its own.
var suites = []func(sizes) []entry{
	vectorSuite,
	krylovSuite,
	csrSuite,
	hessianSuite,
	autodiffSuite,
	shapesSuite,
	precisionSuite,
	iterationSuite,
	syntheticSuite,
	workersSuite,
	scalingSuite,
}

func entries(s sizes) (all []entry) {
	for _, suite := range suites {
		all = append(all, suite(s)...)
	}
	return all
}

func main() {
	meter.Launch()
	kernel.UseHugePages()
	if err := command(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func command() error {
	var o options
	flag.StringVar(&o.data, "data", os.Getenv("LANCBIO_DATA"), "`folder` that holds mnist/ and 20news-bydate.tar.gz (default $LANCBIO_DATA)")
	only := flag.String("only", "", "run the rows whose names match this `regexp`")
	quick := flag.Bool("quick", false, "time briefly: enough to check the answers, too noisy to quote")
	flag.StringVar(&o.program, "python", "", "Python `program` (default: the first of python3 and /usr/bin/python3 with NumPy)")
	flag.StringVar(&o.baseline, "baseline", "", "an earlier lancbio `program` to race against")
	flag.StringVar(&o.built, "lancbio", "", "our lancbio `program` (default: build it from this source)")
	flag.StringVar(&o.inputs, "inputs", "", "write the whole jobs' input files to this `folder`, and keep them")
	flag.Parse()
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; select rows with -only", flag.Arg(0))
	}
	filter, err := regexp.Compile(*only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}
	chosen := slices.DeleteFunc(entries(fullSizes), func(en entry) bool { return !filter.MatchString(en.name) })
	jobs := slices.DeleteFunc(contests(fullSizes), func(c contest) bool { return !filter.MatchString(c.name) })
	tried := slices.DeleteFunc(trials(), func(tr trial) bool { return !filter.MatchString(tr.name) })
	if len(chosen)+len(jobs)+len(tried) == 0 {
		return fmt.Errorf("-only: no row's name matches %q", *only)
	}
	p := pace{rounds: 9, sample: 20 * time.Millisecond}
	if *quick {
		p = pace{rounds: 3, sample: time.Millisecond, quick: true}
	}
	// An interrupt ends the run between samples, so that its files are removed.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	e, err := newEnv(o)
	if err != nil {
		return err
	}
	if len(chosen) > 0 {
		err = report(ctx, os.Stdout, e, chosen, p)
	}
	if len(jobs) > 0 && ctx.Err() == nil {
		err = errors.Join(err, reportContests(ctx, os.Stdout, e, jobs, p))
	}
	if len(tried) > 0 && ctx.Err() == nil {
		err = errors.Join(err, reportTrials(ctx, os.Stdout, e, tried, p))
	}
	return errors.Join(err, e.close())
}

// report runs the rows and prints each as it finishes. A row that fails does
// not stop the others.
func report(ctx context.Context, w io.Writer, e *env, chosen []entry, p pace) error {
	start := time.Now()
	t := &table{w: w}
	t.header(e, p)
	var failures error
	for _, en := range chosen {
		err := e.with(en, func(r *row) error {
			m, err := measure(ctx, r, p)
			if err == nil {
				t.result(en.name, r, m)
			}
			return err
		})
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted")
		case err != nil:
			failures = errors.Join(failures, t.absence(en.name, err))
		}
	}
	t.footer(time.Since(start))
	return errors.Join(failures, t.err)
}
