package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
)

// A trial is a row of the last table, which asks what a service would notice
// of a solver that runs beside its handlers.
type trial struct {
	name string
	run  func(context.Context, *env, pace) (finding, error)
}

// A finding is what a trial measured, in words, and its verdict.
type finding struct {
	measured, against, goal string
	met                     bool
}

func trials() []trial {
	return []trial{
		{"latency/gc-pause/1-worker", posting{workers: 1}.pauses},
		{"latency/gc-pause/2-workers", posting{workers: 2}.pauses},
		{"latency/service", serviceLatency},
		{"latency/cancel/paper", posting{workers: 1}.cancellation},
		{"latency/cancel/auto", posting{workers: 1, auto: true}.cancellation},
		{"latency/heap", heapGrowth},
	}
}

// reportTrials runs the trials and prints each as it finishes.
func reportTrials(ctx context.Context, w io.Writer, e *env, chosen []trial, p pace) error {
	start := time.Now()
	t := &table{w: w}
	t.machine()
	t.open(p, "Beside a service", "Measured", "Against", "Target", "Met")
	var failures error
	for _, tr := range chosen {
		f, err := tr.run(ctx, e, p)
		err = errors.Join(err, e.release())
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted")
		case err != nil:
			failures = errors.Join(failures, t.absence(tr.name, err))
		default:
			t.line(tr.name, f.measured, f.against, f.goal, t.outcome(f.met))
		}
	}
	t.footer(time.Since(start))
	return errors.Join(failures, t.err)
}

// count returns how many samples to take, where a full run takes n.
func (p pace) count(n int) int {
	if p.quick {
		return max(n/10, 1)
	}
	return n
}

// durations is a sample of times.
type durations []time.Duration

// quantile returns the least time that is no less than a share q of the sample.
func (d durations) quantile(q float64) time.Duration {
	return slices.Sorted(slices.Values(d))[int(math.Ceil(q*float64(len(d))))-1]
}

func (d durations) String() string {
	at := func(q float64) string { return formatSeconds(d.quantile(q).Seconds()) }
	return fmt.Sprintf("median %s, p99 %s, max %s of %d", at(0.5), at(0.99), at(1), len(d))
}

// A posting is a way to solve the 20 Newsgroups task.
type posting struct {
	workers int
	auto    bool
}

// task returns the problem, and a function that starts a new solver on it.
func (c posting) task(e *env) (*tasks.FeatureReg, func() (*bilevel.Solver, error), error) {
	d, err := e.posts()
	if err != nil {
		return nil, nil, err
	}
	p, err := tasks.NewFeatureReg(d.train, d.val, tasks.Penalty{Coefficient: d.coefficient, Exp: c.auto}, tasks.Config{Workers: c.workers})
	if err != nil {
		return nil, nil, err
	}
	e.own(p)
	nx, _ := p.Dims()
	return p, func() (*bilevel.Solver, error) {
		if c.auto {
			return bilevel.NewSolver(p, nil, nil, bilevel.Options{Bounds: bilevel.Bounds{Min: make([]float64, nx)}})
		}
		return bilevel.NewSolver(p, slices.Repeat([]float64{1}, nx), nil, paper[experiment.Newsgroups])
	}, nil
}

// pauses forces collections while the solver runs, since it causes none itself.
func (c posting) pauses(ctx context.Context, e *env, p pace) (finding, error) {
	_, start, err := c.task(e)
	if err != nil {
		return finding{}, err
	}
	s, err := start()
	if err != nil {
		return finding{}, err
	}
	idle := collect(ctx, p.count(300))
	running, stop := context.WithCancel(ctx)
	result := make(chan durations, 1)
	go func() {
		defer stop()
		result <- collect(running, p.count(300))
	}()
	_, err = s.Run(running)
	stop()
	busy := <-result
	if !errors.Is(err, context.Canceled) {
		return finding{}, errors.Join(errors.New("the solver stopped before the collections did"), err)
	}
	return finding{
		fmt.Sprintf("a collection's two pauses together: %v, over %d iterations", busy, s.Stats().Iterations),
		"idle: " + idle.String(), "p99 < 1 ms", busy.quantile(0.99) < time.Millisecond,
	}, nil
}

// collect forces n collections, and returns how long each stopped the world.
// The runtime's record includes the wait for running goroutines to yield.
func collect(ctx context.Context, n int) (pauses durations) {
	var stats debug.GCStats
	for range n {
		time.Sleep(3 * time.Millisecond)
		runtime.GC()
		debug.ReadGCStats(&stats)
		if pauses = append(pauses, stats.Pause[0]); ctx.Err() != nil {
			break
		}
	}
	return pauses
}

// cancellation cancels runs at moments spread over several iterations. The
// yardstick is a Hessian-vector product, which is one pass over the training rows.
func (c posting) cancellation(ctx context.Context, e *env, p pace) (finding, error) {
	task, start, err := c.task(e)
	if err != nil {
		return finding{}, err
	}
	s, err := start()
	if err != nil {
		return finding{}, err
	}
	_, ny := task.Dims()
	dst, v := make([]float64, ny), normal(ny, 1, 1)
	var delays, passes durations
	for n := p.count(40); len(delays) < n; {
		curvature := task.Linearize(s.X(), s.Y())
		began := time.Now()
		curvature.MulVec(dst, v)
		pass := time.Since(began)

		// Multiples of the golden ratio fill the interval evenly, in any number.
		_, phase := math.Modf(float64(len(passes)) * math.Phi)
		passes = append(passes, pass)
		running, stop := context.WithCancel(ctx)
		canceled := make(chan time.Time, 1)
		timer := time.AfterFunc(time.Duration((1+24*phase)*float64(passes.quantile(0.5))), func() {
			canceled <- time.Now()
			stop()
		})
		result, err := s.Run(running)
		returned := time.Now()
		timer.Stop()
		stop()
		switch {
		case ctx.Err() != nil:
			return finding{}, ctx.Err()
		case result.Status != bilevel.Canceled:
			return finding{}, errors.Join(fmt.Errorf("the run ended as %v before it was canceled", result.Status), err)
		}
		delays = append(delays, returned.Sub(<-canceled))
	}
	pass := passes.quantile(0.5)
	late := slices.DeleteFunc(slices.Clone(delays), func(d time.Duration) bool { return d <= pass })
	return finding{
		fmt.Sprintf("cancel to return: %v; %d took over a pass", delays, len(late)),
		"one data pass: " + formatSeconds(pass.Seconds()), "all ≤ one pass", len(late) == 0,
	}, nil
}

// heapGrowth steps a small hyper-cleaning task, and weighs the live heap.
func heapGrowth(ctx context.Context, e *env, p pace) (finding, error) {
	rows, all := cycle(200, 200), denseSet(shape{200, 20, 3})
	task, err := e.hyperClean(all.Subset(rows[:100]), all.Subset(rows[100:]), tasks.Config{})
	if err != nil {
		return finding{}, err
	}
	s, err := bilevel.NewSolver(task, nil, nil, bilevel.Options{Outer: bilevel.Schedule{Step: 1}, Inner: bilevel.Schedule{Step: 0.1}})
	if err != nil {
		return finding{}, err
	}
	steps := [2]int{1000, p.count(100_000)}
	var heap [2]runtime.MemStats
	for i, n := range steps {
		for s.Stats().Iterations < n {
			if err := errors.Join(ctx.Err(), s.Step()); err != nil {
				return finding{}, err
			}
		}
		runtime.GC()
		runtime.GC() // the second empties the pools that earlier work filled
		runtime.ReadMemStats(&heap[i])
	}
	runtime.KeepAlive(s)
	// The runtime allocates a little of its own, but far less than a byte a step.
	allocated := heap[1].TotalAlloc - heap[0].TotalAlloc
	return finding{
		fmt.Sprintf("live heap %d B after %d steps; the process allocated %d B in between", heap[1].HeapAlloc, steps[1], allocated),
		fmt.Sprintf("%d B after %d steps", heap[0].HeapAlloc, steps[0]),
		"flat: < 1 B allocated a step", allocated < uint64(steps[1]-steps[0]),
	}, nil
}
