package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
	"github.com/stretchr/testify/assert"
)

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// A learningCase is a learning task, and how long the paper preset runs on it.
type learningCase struct {
	name, env, file string // the data is in the folder that the variable env names
	task            experiment.Task
	noise           float64
	paperIters      int
}

var learningCases = []learningCase{
	{"mnist", "LANCBIO_DATA", "mnist", experiment.HyperClean, 0.5, 1000},
	{"mnist", "LANCBIO_DATA", "mnist", experiment.HyperClean, 0.8, 1000},
	{"fashion", "LANCBIO_FASHION", "", experiment.HyperClean, 0.5, 1000},
	{"fashion", "LANCBIO_FASHION", "", experiment.HyperClean, 0.8, 1000},
	{"newsgroups", "LANCBIO_DATA", "20news-bydate.tar.gz", experiment.Newsgroups, 0, 200},
}

// margins are the distances, in points of test accuracy, from the lower of the two
// solvers' final accuracies down to the levels at which they are compared. Both
// solvers reach every such level. With no margin, the one that ends lower would be
// charged for its whole run, however early its accuracy had levelled off. There
// are several, because the ratio depends on the level.
var margins = []float64{2, 1, 0.5}

// BenchmarkAuto compares the quasi-Newton solver (the auto preset) with LancBiO
// (the paper preset), on one worker. It logs the passes and the time that each
// needs to reach and hold the same test accuracy. It also reports the passes that
// the quasi-Newton solver needs to reach LancBiO's last upper objective.
func BenchmarkAuto(b *testing.B) {
	for _, c := range learningCases {
		b.Run(fmt.Sprintf("%s/noise=%g", c.name, c.noise), func(b *testing.B) {
			folder := os.Getenv(c.env)
			if folder == "" {
				b.Skip("set LANCBIO_DATA, and LANCBIO_FASHION to Fashion-MNIST's folder")
			}
			e, err := experiment.Load(experiment.Setup{Task: c.task, Data: filepath.Join(folder, c.file), Noise: c.noise})
			check(b, err)
			for b.Loop() {
				compareSolvers(b, e, c.paperIters)
			}
		})
	}
}

func compareSolvers(b *testing.B, e *experiment.Experiment, paperIters int) {
	run := func(o bilevel.Options, iters int, target float64) experiment.Record {
		o.Stop = bilevel.Stop{Iters: iters, Target: &target}
		r, err := e.Run(b.Context(), 1, o, true)
		check(b, errors.Join(err, r.Err))
		return r
	}
	// No cross-entropy reaches a target of 0, but a run with a target is traced at
	// geometric intervals: every iteration at first, and then about a tenth apart.
	preset := e.Auto(bilevel.LancBiO)
	paper, auto := run(e.Paper(bilevel.LancBiO), paperIters, 0), run(preset, preset.Stop.Iters, 0)
	b.Logf("final test accuracy: paper %.2f%%, auto %.2f%%", 100*paper.Test.Accuracy, 100*auto.Test.Accuracy)
	for _, margin := range margins {
		level := min(paper.Test.Accuracy, auto.Test.Accuracy) - margin/100
		p, a := reachAndHold(paper.Trace, level), reachAndHold(auto.Trace, level)
		passes, seconds := float64(p.Passes)/float64(a.Passes), p.Stats.Elapsed.Seconds()/a.Stats.Elapsed.Seconds()
		b.Logf("to %.2f%%: paper %d passes in %.2f s, auto %d passes in %.2f s",
			100*level, p.Passes, p.Stats.Elapsed.Seconds(), a.Passes, a.Stats.Elapsed.Seconds())
		b.ReportMetric(passes, fmt.Sprintf("pass-ratio@%g", margin))
		b.ReportMetric(seconds, fmt.Sprintf("time-ratio@%g", margin))
	}

	matched := run(preset, 100, paper.Measured.Upper)
	if matched.Status != bilevel.TargetReached {
		b.Fatalf("auto ended with status %v, above the paper preset's objective", matched.Status)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(paper.Passes), "paper-passes")
	b.ReportMetric(float64(matched.Passes), "auto-passes")
}

// reachAndHold returns the first point from which on the test accuracy is at
// least level. That of the last point must be.
func reachAndHold(trace []experiment.Point, level float64) experiment.Point {
	i := len(trace) - 1
	for i > 0 && trace[i-1].Test.Accuracy >= level {
		i--
	}
	return trace[i]
}

func TestReachAndHold(t *testing.T) {
	var trace []experiment.Point
	for i, accuracy := range []float64{0.5, 0.9, 0.7, 0.8, 0.85} {
		trace = append(trace, experiment.Point{Passes: i, Test: &experiment.Score{Accuracy: accuracy}})
	}
	for level, want := range map[float64]int{0.5: 0, 0.7: 1, 0.8: 3, 0.85: 4} {
		assert.Equal(t, want, reachAndHold(trace, level).Passes, "level %g", level)
	}
}

// BenchmarkAutoSynthetic times both presets until the true hyper-gradient is at
// most 1e-3. The paper preset is stopped at 25 times auto's time, so the ratio is
// a lower bound if its gradient is still above that.
func BenchmarkAutoSynthetic(b *testing.B) {
	const dim, goal = 1000, 1e-3
	p, err := tasks.NewSynthetic(dim, 1, runtime.GOMAXPROCS(0))
	check(b, err)
	e, err := experiment.Load(experiment.Setup{Task: experiment.Synthetic, Dim: dim})
	check(b, err)
	race := func(o bilevel.Options, every int, limit time.Duration) (time.Duration, float64) {
		x, y, v := p.Start()
		o.V0, o.Stop = v, bilevel.Stop{Iters: every}
		s, err := bilevel.NewSolver(p, x, y, o)
		check(b, err)
		for grad := make([]float64, dim); ; {
			r, err := s.Run(b.Context())
			check(b, err)
			_, err = bilevel.Hypergradient(b.Context(), p, grad, r.X, r.Y, 0)
			check(b, err)
			if vec.Norm(grad) <= goal || r.Elapsed > limit || s.Status() != 0 {
				return r.Elapsed, vec.Norm(grad)
			}
		}
	}
	for b.Loop() {
		auto, gradient := race(bilevel.Options{}, 1, time.Minute)
		if gradient > goal {
			b.Fatalf("auto ended with a hyper-gradient of %g", gradient)
		}
		paper, gradient := race(e.Paper(bilevel.LancBiO), 1000, 25*auto)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(paper.Seconds(), "paper-s")
		b.ReportMetric(auto.Seconds(), "auto-s")
		b.ReportMetric(paper.Seconds()/auto.Seconds(), "ratio")
		b.ReportMetric(gradient, "paper-gradient")
	}
}
