package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"time"
)

// pace says how long to time.
type pace struct {
	rounds int
	sample time.Duration // the least length of one turn
	quick  bool          // whether solvers too are cut short
}

// A measurement holds median seconds for one unit of a row's work.
type measurement struct {
	seconds   []float64 // for each impl
	fma, read float64   // the machine's least time for the row's cost
}

// measure times a row and checks its answers.
func measure(ctx context.Context, r *row, p pace) (m measurement, err error) {
	fma := r.cost.arithmetic()
	read, err := r.cost.reading(ctx, p)
	if err != nil {
		return m, err
	}
	timers, probes := []timer{r.overhead}, []timer{fma.run, read.run}
	for _, im := range r.impls {
		timers = append(timers, im.run)
	}
	race, stride := p, min(r.stride, 1)
	if r.stride > 0 && !p.quick {
		race.rounds, stride = r.rounds, r.stride
	}
	// The limits drift as other machines come and go, so the probes take turns with the work.
	// A solver's turns have no warm-up, and would pay for what the read probe evicts.
	if stride == 0 {
		timers = append(timers, probes...)
	}
	seconds, err := interleave(ctx, timers, race, stride)
	if err != nil {
		return m, err
	}
	for _, s := range seconds[1:][:len(r.impls)] {
		m.seconds = append(m.seconds, s-seconds[0])
	}
	least := seconds[1+len(r.impls):]
	if stride > 0 {
		if least, err = interleave(ctx, probes, p, 0); err != nil {
			return m, err
		}
	}
	m.fma, m.read = least[0]*fma.scale, least[1]*read.scale
	return m, r.agree()
}

// interleave returns each timer's median seconds for a unit of work, and 0 for
// a nil one. A turn is stride units, or as many as fill a sample if stride is 0.
func interleave(ctx context.Context, timers []timer, p pace, stride int) ([]float64, error) {
	counts := slices.Repeat([]int{stride}, len(timers))
	for i, run := range timers {
		if run == nil {
			continue
		}
		_, err := run(1) // touches its memory
		if err == nil && stride == 0 {
			counts[i], err = calibrate(run, p.sample)
		}
		if err != nil {
			return nil, err
		}
	}
	runtime.GC()

	samples := make([][]float64, len(timers))
	order := rand.New(rand.NewPCG(1, 1)) // so that no one always follows the same rival
	for range p.rounds {
		for _, i := range order.Perm(len(timers)) {
			if timers[i] == nil {
				continue
			}
			if stride == 0 { // the last turn filled the cache with other data
				if _, err := timers[i](1); err != nil {
					return nil, err
				}
			}
			d, err := timers[i](counts[i])
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], d.Seconds()/float64(counts[i]))
		}
	}
	medians := make([]float64, len(timers))
	for i, s := range samples {
		medians[i] = median(s)
	}
	return medians, nil
}

// calibrate returns a count for which run takes about the given time or more.
func calibrate(run timer, goal time.Duration) (int, error) {
	for n := 1; ; n *= 4 {
		d, err := run(n)
		if err != nil {
			return 0, err
		}
		if d >= goal/4 {
			return int(math.Ceil(float64(n) * float64(goal) / float64(d))), nil
		}
	}
}

// median returns 0 for no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	s := slices.Sorted(slices.Values(values))
	return (s[(len(s)-1)/2] + s[len(s)/2]) / 2
}

// shares judges the row's targets on the machine's limits.
func (r *row) shares(m measurement) (verdicts []verdict) {
	judge := func(goal, least float64, limit string) {
		if ratio := least / m.seconds[0]; goal > 0 {
			verdicts = append(verdicts, verdict{ratio, fmt.Sprintf("≥ %g× %s", goal, limit), true, ratio >= goal})
		}
	}
	judge(r.fmaShare, m.fma, "the FMA peak")
	judge(r.readShare, m.read, "the memory limit")
	return verdicts
}

// judge compares our time with the fastest of the target's peers. A target is
// not judged if none of them ran.
func (t target) judge(impls []impl, seconds []float64) verdict {
	best := math.Inf(1)
	for i, im := range impls {
		if slices.Contains(t.peers, im.peer) {
			best = min(best, seconds[i])
		}
	}
	peers := strings.Join(t.peers, ", ")
	if t.growth > 0 {
		return atMost(seconds[0]/best, t.growth, "the time of "+peers)
	}
	v := verdict{ratio: best / seconds[0], goal: "none, against " + peers}
	if t.speedup > 0 {
		v.goal = fmt.Sprintf("≥ %.3g× %s", t.speedup, peers)
		v.judged, v.met = !math.IsInf(best, 1), v.ratio >= t.speedup
	}
	return v
}
