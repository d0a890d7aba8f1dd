package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/internal/testkit/known"
	"github.com/lancbio/lancbio/internal/testkit/suite"
)

// BenchmarkAdaptive reports the passes that the adaptive solver needs to reach the
// paper preset's last upper objective in hyper-cleaning, and its products for a step.
func BenchmarkAdaptive(b *testing.B) {
	for _, c := range learningCases {
		if c.task != experiment.HyperClean {
			continue
		}
		b.Run(fmt.Sprintf("%s/noise=%g", c.name, c.noise), func(b *testing.B) {
			folder := os.Getenv(c.env)
			if folder == "" {
				b.Skip("set LANCBIO_DATA, and LANCBIO_FASHION to Fashion-MNIST's folder")
			}
			e, err := experiment.Load(experiment.Setup{Task: c.task, Data: filepath.Join(folder, c.file), Noise: c.noise})
			check(b, err)
			for b.Loop() {
				matchPaper(b, e, c.paperIters)
			}
		})
	}
}

func matchPaper(b *testing.B, e *experiment.Experiment, iters int) {
	run := func(o bilevel.Options, target *float64) experiment.Record {
		o.Stop = bilevel.Stop{Iters: iters, Target: target}
		r, err := e.Run(b.Context(), 1, o, false)
		check(b, errors.Join(err, r.Err))
		b.Logf("%s: %d passes and %d steps in %.2f s to f = %.4f; test accuracy %.2f%%",
			r.Solver, r.Passes, r.Stats.Iterations, r.Stats.Elapsed.Seconds(), r.Measured.Upper, 100*r.Test.Accuracy)
		return r
	}
	paper := run(e.Paper(bilevel.LancBiO), nil)
	adaptive := run(bilevel.Options{Adaptive: true}, &paper.Measured.Upper)
	if adaptive.Status != bilevel.TargetReached {
		b.Fatalf("the adaptive solver ended with status %v, above the paper preset's objective", adaptive.Status)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(paper.Passes), "paper-passes")
	b.ReportMetric(float64(adaptive.Passes), "adaptive-passes")
	b.ReportMetric(float64(paper.Passes)/float64(adaptive.Passes), "pass-ratio")
	b.ReportMetric(float64(adaptive.Stats.HVPs)/float64(adaptive.Stats.Iterations), "products/step")
}

var problemLimit = flag.Uint64("problems", math.MaxUint64, "the most problems of each kind for BenchmarkSolved")

// An attempt is a run on a generated problem, and the judgement of its answer.
type attempt struct {
	bilevel.Result
	err    error
	solved bool
}

// knownDistance is how near to the answer of a known problem, relative to its norm,
// counts as solved. φ is then within about the default Stop.Tolerance of its minimum.
const knownDistance = 1e-4

// BenchmarkSolved counts the generated problems that the adaptive solver solves in
// 20,000 steps, whether or not it says so. It also counts the runs that say Converged,
// those that say it of a wrong answer, those that fail, and those that end at a value
// which is not finite. It logs each run that is not solved, with -v.
func BenchmarkSolved(b *testing.B) {
	o := bilevel.Options{Adaptive: true, Stop: bilevel.Stop{Iters: 20_000}}
	b.Run("known", func(b *testing.B) {
		countSolved(b, 200, func(seed uint64) attempt {
			p := known.New(seed, 100)
			s, err := bilevel.NewSolver(p, p.X0, p.Y0, o)
			check(b, err)
			r, err := s.Run(b.Context())
			return attempt{r, err, p.Distance(r.X) <= knownDistance}
		})
	})
	b.Run("suite", func(b *testing.B) {
		countSolved(b, 300, func(seed uint64) attempt {
			r, err := suite.New(seed).Try(b.Context(), suite.Exact, o)
			check(b, err)
			return attempt{r.Result, r.Err, r.Solved()}
		})
	})
}

func countSolved(b *testing.B, problems uint64, try func(seed uint64) attempt) {
	problems = min(problems, *problemLimit)
	for b.Loop() {
		counts := map[string]float64{}
		for seed := range problems {
			a := try(seed)
			claimed := a.Status == bilevel.Converged
			nan := slices.ContainsFunc(slices.Concat(a.X, a.Y), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
			for name, holds := range map[string]bool{
				"solved": a.solved, "converged": claimed, "false-converged": claimed && !a.solved, "failed": a.err != nil, "NaN": nan,
			} {
				if holds {
					counts[name]++
				}
				b.ReportMetric(counts[name], name)
			}
			if !a.solved {
				b.Logf("seed %d is not solved: %v after %d steps, error %v", seed, a.Status, a.Iterations, a.err)
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(problems), "problems")
}
