package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// The drifting problem learns a penalty for each feature from a window of recent
// rows, half of which train and half validate.
const (
	driftFeatures, driftClasses = 48, 4
	windowRows                  = 2000
	arrivalRows                 = 20 // a hundredth of the window
	// The window turns over once in the warm-up, and twice while it is measured.
	warmArrivals, driftArrivals = 100, 200
	// lapRows is how many rows arrive while the relevance goes once round the features.
	lapRows = 10 * windowRows
	// band is the excess over the optimum that counts as tracking it.
	band = 0.01
	// logRange bounds the logarithms of the penalties. Without it that of a useless
	// feature has its optimum at infinity.
	logRange = 8
)

// A stream draws rows from a softmax model that drifts. Neighbouring features are
// correlated. About a third are relevant at a time, in a bump that moves along
// them, and the noise in the labels rises and falls twice in a lap.
type stream struct {
	rng     *rand.Rand
	weights []float64 // at full relevance
	drawn   int
}

func newStream(seed uint64) *stream {
	s := &stream{rng: rand.New(rand.NewPCG(seed, 0))}
	for range driftFeatures * driftClasses {
		s.weights = append(s.weights, s.rng.NormFloat64())
	}
	return s
}

// An arrival is some rows, with their places in the window.
type arrival struct {
	at     []int
	x      dataset.Dense
	labels []int
}

func (s *stream) draw(rows int) arrival {
	a := arrival{x: dataset.Dense{Rows: rows, Cols: driftFeatures, Stride: driftFeatures}}
	for range rows {
		phase := 2 * math.Pi * float64(s.drawn) / lapRows
		var scores [driftClasses]float64
		feature := s.rng.NormFloat64()
		for j := range driftFeatures {
			feature = 0.6*feature + 0.8*s.rng.NormFloat64()
			relevance := max(2*math.Cos(2*math.Pi*float64(j)/driftFeatures-phase)-1, 0)
			vec.Axpy(scores[:], relevance*feature, s.weights[j*driftClasses:][:driftClasses])
			a.x.Data = append(a.x.Data, feature)
		}
		for c := range scores { // the largest after Gumbel noise is a draw from the softmax
			scores[c] -= (1 + 0.5*math.Sin(2*phase)) * math.Log(s.rng.ExpFloat64())
		}
		a.labels = append(a.labels, slices.Index(scores[:], slices.Max(scores[:])))
		a.at = append(a.at, s.drawn%2*windowRows/2+s.drawn%windowRows/2)
		s.drawn++
	}
	return a
}

// A follower is one way to keep up with the stream, on a task of its own.
type follower struct {
	name    string
	task    *tasks.FeatureReg
	options bilevel.Options
	solver  *bilevel.Solver
	// follow answers an arrival. The target is the top of the band, or nil in the warm-up.
	follow func(f *follower, target *float64)

	// Since the warm-up:
	passes     float64
	phi, upper []float64 // the excesses of φ(x) and f(x, y), as shares of the optimum
	steps      durations
}

func newFollower(b *testing.B, name string, window arrival, adaptive bool, follow func(*follower, *float64)) *follower {
	all := dataset.Set{X: window.x, Labels: window.labels, Classes: []string{"a", "b", "c", "d"}}
	order := make([]int, windowRows)
	for i, place := range window.at {
		order[place] = i
	}
	task, err := tasks.NewFeatureReg(all.Subset(order[:windowRows/2]), all.Subset(order[windowRows/2:]), tasks.Penalty{Exp: true, Bias: true}, tasks.Config{})
	check(b, err)
	nx, _ := task.Dims()
	f := &follower{name: name, task: task, follow: follow, options: bilevel.Options{
		Adaptive: adaptive,
		Bounds:   bilevel.Bounds{Min: slices.Repeat([]float64{-logRange}, nx), Max: slices.Repeat([]float64{logRange}, nx)},
	}}
	f.restart(b)
	return f
}

// restart forgets x, y and v. The task keeps its preconditioner, which spares a
// solver that starts afresh the passes of making one.
func (f *follower) restart(b *testing.B) {
	var err error
	f.solver, err = bilevel.NewSolver(f.task, nil, nil, f.options)
	check(b, err)
}

// run iterates until the solver has finished, or f(x, y) is at most the target.
func (f *follower) run(b *testing.B, target *float64) {
	if target == nil {
		_, err := f.solver.Advance(b.Context())
		check(b, err)
		return
	}
	for f.solver.Status() == 0 {
		check(b, f.solver.Step())
		if f.solver.Stats().Upper <= *target {
			return
		}
	}
}

// BenchmarkDrift follows a problem whose data drifts. For each way to do so it logs
// the passes for an arrival of rows, and how far φ(x) and f(x, y) are above the
// optimum. That is the lower φ of two converged runs of the quasi-Newton solver, one
// afresh and one from the last answer, since φ has several minima.
//
// The runs that stop at 1% are told the optimum, which no service would know. The
// metrics are those of the adaptive solver with 96 steps for an arrival.
func BenchmarkDrift(b *testing.B) {
	for seed := range uint64(3) {
		b.Run(fmt.Sprint("seed=", seed+1), func(b *testing.B) {
			for b.Loop() {
				followDrift(b, newStream(seed+1))
			}
		})
	}
}

func followDrift(b *testing.B, rows *stream) {
	window := rows.draw(windowRows)
	var all []*follower
	add := func(name string, adaptive bool, follow func(*follower, *float64)) *follower {
		all = append(all, newFollower(b, name, window, adaptive, follow))
		return all[len(all)-1]
	}
	track := func(steps int) func(*follower, *float64) {
		return func(f *follower, _ *float64) {
			for range steps {
				start := time.Now()
				err := f.solver.Step()
				f.steps = append(f.steps, time.Since(start))
				check(b, err)
			}
		}
	}
	afresh := add("afresh, converged", false, func(f *follower, _ *float64) { f.restart(b); f.run(b, nil) })
	warm := add("warm, converged", false, func(f *follower, _ *float64) { f.run(b, nil) })
	afreshBand := add("afresh, to 1%", false, func(f *follower, target *float64) { f.restart(b); f.run(b, target) })
	warmBand := add("warm, to 1%", false, func(f *follower, target *float64) { f.run(b, target) })
	adaptive := add("adaptive, 96 steps", true, track(96))
	budgeted := []*follower{
		adaptive, add("adaptive, 48 steps", true, track(48)),
		add("adaptive, 16 steps", true, track(16)), add("adaptive, 4 steps", true, track(4)),
		add("warm, 2 iterations", false, track(2)), // the first only solves for y and v
	}
	frozen := add("frozen", false, func(f *follower, target *float64) {
		if target == nil {
			f.run(b, nil)
		}
	})

	judge := newFollower(b, "", window, false, nil).task
	workspace, err := bilevel.NewWorkspace(judge)
	check(b, err)
	measure := func(f *follower) (phi, upper float64) {
		x, y := f.solver.X(), slices.Clone(f.solver.Y())
		upper = judge.Upper(nil, nil, x, y)
		check(b, workspace.SolveLower(b.Context(), x, y, 0))
		return judge.Upper(nil, nil, x, y), upper
	}

	for i := -warmArrivals; i < driftArrivals; i++ {
		a := rows.draw(arrivalRows)
		check(b, judge.Replace(a.at, a.x, a.labels))
		for _, f := range all {
			check(b, f.task.Replace(a.at, a.x, a.labels))
			f.solver.Changed()
			// A fixed budget has to do from a cold start. The others converge as the warm-up ends.
			if i == -1 || i < 0 && slices.Contains(budgeted, f) {
				f.follow(f, nil)
				f.steps = f.steps[:0]
			}
		}
		if i < 0 {
			continue
		}
		optimum := math.Inf(1)
		for _, f := range []*follower{afresh, warm} {
			f.answer(nil)
			phi, _ := measure(f)
			optimum = min(optimum, phi)
		}
		for _, f := range all {
			if f != afresh && f != warm {
				f.answer(new((1 + band) * optimum))
			}
			phi, upper := measure(f)
			f.phi, f.upper = append(f.phi, phi/optimum-1), append(f.upper, upper/optimum-1)
		}
	}

	for _, f := range all {
		b.Log(f)
	}
	if slices.Max(frozen.phi) <= band {
		b.Fatal("the first penalties stay within the band, so there is nothing to track")
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*slices.Max(adaptive.phi), "worst-φ-%")
	b.ReportMetric(100*slices.Max(adaptive.upper), "worst-f-%")
	b.ReportMetric(afresh.passes/adaptive.passes, "afresh-ratio")
	b.ReportMetric(afreshBand.passes/adaptive.passes, "afresh-ratio@1%")
	b.ReportMetric(warmBand.passes/adaptive.passes, "warm-ratio@1%")
	b.ReportMetric(float64(adaptive.steps.quantile(0.99))/float64(adaptive.steps.quantile(0.5)), "p99/median")
}

// answer follows an arrival, and counts the passes.
func (f *follower) answer(target *float64) {
	before := f.task.Passes()
	f.follow(f, target)
	f.passes += f.task.Passes() - before
}

func (f *follower) String() string {
	excess := func(shares []float64) string {
		mean, _ := experiment.MeanDeviation(shares)
		return fmt.Sprintf("worst %6.2f%%, mean %6.2f%%", 100*slices.Max(shares), 100*mean)
	}
	line := fmt.Sprintf("%-18s %7.1f passes; φ %s; f %s", f.name, f.passes/driftArrivals, excess(f.phi), excess(f.upper))
	if len(f.steps) > 0 {
		line += "; step " + f.steps.String()
	}
	return line
}
