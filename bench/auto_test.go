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
)

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func reportRace(b *testing.B, paper, auto time.Duration) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(paper.Seconds(), "paper-s")
	b.ReportMetric(auto.Seconds(), "auto-s")
	b.ReportMetric(paper.Seconds()/auto.Seconds(), "ratio")
}

// BenchmarkAuto runs the paper preset for a number of iterations, and then the
// auto preset until it has the same upper objective.
func BenchmarkAuto(b *testing.B) {
	data, fashion := os.Getenv("LANCBIO_DATA"), os.Getenv("LANCBIO_FASHION")
	for _, c := range []struct {
		name, folder, file string
		task               experiment.Task
		noise              float64
		iters              int
	}{
		{"mnist", data, "mnist", experiment.HyperClean, 0.5, 1000},
		{"mnist", data, "mnist", experiment.HyperClean, 0.8, 1000},
		{"fashion", fashion, "", experiment.HyperClean, 0.5, 1000},
		{"fashion", fashion, "", experiment.HyperClean, 0.8, 1000},
		{"newsgroups", data, "20news-bydate.tar.gz", experiment.Newsgroups, 0, 200},
	} {
		b.Run(fmt.Sprintf("%s/noise=%g", c.name, c.noise), func(b *testing.B) {
			if c.folder == "" {
				b.Skip("set LANCBIO_DATA, and LANCBIO_FASHION to Fashion-MNIST's folder")
			}
			e, err := experiment.Load(experiment.Setup{
				Task: c.task, Data: filepath.Join(c.folder, c.file), Noise: c.noise, Workers: runtime.GOMAXPROCS(0),
			})
			check(b, err)
			for b.Loop() {
				o := e.Paper(bilevel.LancBiO)
				o.Stop.Iters = c.iters
				paper, err := e.Run(b.Context(), 1, o, false)
				check(b, errors.Join(err, paper.Err))
				auto, err := e.Run(b.Context(), 1, bilevel.Options{Stop: bilevel.Stop{Iters: 100, Target: &paper.Measured.Upper}}, false)
				check(b, errors.Join(err, auto.Err))
				if auto.Status != bilevel.TargetReached {
					b.Fatalf("auto ended with status %v", auto.Status)
				}
				reportRace(b, paper.Stats.Elapsed, auto.Stats.Elapsed)
				b.ReportMetric(float64(paper.Passes), "paper-passes")
				b.ReportMetric(float64(auto.Passes), "auto-passes")
			}
		})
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
		reportRace(b, paper, auto)
		b.ReportMetric(gradient, "paper-gradient")
	}
}
