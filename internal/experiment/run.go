package experiment

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// A Record is the outcome of one run.
type Record struct {
	Task     Task
	Method   bilevel.Method
	Seed     uint64
	Kernel   string
	Solver   string // as in [bilevel.Result]; empty in a record from a version 1 checkpoint
	Features int    // the data set's features; 0 for a task without data
	Status   bilevel.Status
	Reason   bilevel.Reason // why the run stalled, which a version 1 checkpoint does not say either
	Err      error          // why the solver failed or was interrupted
	Point                   // the last iterate
	Trace    []Point        // if asked for: some iterates from the first on, ending with the last
}

// A Point describes one iterate. Its time and counts cover solving alone.
type Point struct {
	Stats    bilevel.Stats
	Passes   int                 // passes over the data
	Measured bilevel.Measurement // recomputed at the iterate, on all rows
	Test     *Score              // nil for a task without data
	LowerGap *float64            // g − min g; nil but for NonConvex
}

// A Score is a classifier's mean cross-entropy and its accuracy, from 0 to 1.
type Score struct{ Loss, Accuracy float64 }

// Run solves the instance that seed selects, and records a trace if asked. A
// solver that fails or is interrupted still yields a record of its last iterate,
// with the cause in [Record.Err]. An error means that there is no record.
func (e *Experiment) Run(ctx context.Context, seed uint64, o bilevel.Options, trace bool) (Record, error) {
	return e.RunSaving(ctx, seed, o, trace, nil)
}

// RunSaving is [Experiment.Run] as the next run in c's series, unless c is nil.
// When it continues a run, the limits in o apply to the totals.
func (e *Experiment) RunSaving(ctx context.Context, seed uint64, o bilevel.Options, trace bool, c *Checkpoint) (rec Record, err error) {
	f, resuming := paperForm, c != nil && c.source != ""
	if ChoosesSteps(o) {
		f = autoForm
	} else if resuming && !c.merged {
		f = unmergedForm
	}
	if c != nil {
		c.merged = f == paperForm
	}
	in, err := e.open(seed, f)
	if err != nil {
		return Record{}, err
	}
	defer func() { err = errors.Join(err, in.close()) }()
	eval := evaluator{instance: in}
	if in.learner != nil {
		if eval.scorer, err = in.learner.NewScorer(in.test); err != nil {
			return Record{}, err
		}
	}
	rec = Record{Task: e.setup.Task, Method: o.Method, Seed: seed, Kernel: cmp.Or(e.setup.Kernel, vec.Kernel()), Features: in.features}
	samples, observe := sampler{stop: o.Stop}, o.Observe
	var saved bilevel.Stats // at the last save
	var met bilevel.Status  // the limit that a resumed run has met already
	if resuming {
		saved, rec.Trace = c.latest.Stats, samples.resume(c.latest.Trace, c.latest.Stats)
		o.Stop, met = remaining(o.Stop, saved)
	}
	o.Observe = func(s *bilevel.Solver) error { // the solver's clock is stopped here
		if trace && samples.due(s.Stats()) {
			rec.Trace = append(rec.Trace, eval.evaluate(s))
		}
		if c != nil && c.Every > 0 && s.Stats().Elapsed-saved.Elapsed >= c.Every {
			saved = s.Stats()
			c.save(s, rec, &eval, false)
		}
		if observe == nil {
			return nil
		}
		return observe(s)
	}
	solver, err := in.solver(seed, o)
	if err != nil {
		return Record{}, err
	}
	if resuming {
		if err := c.restore(solver); err != nil {
			return Record{}, err
		}
		eval.setPasses(c.passes)
	}
	if met == 0 {
		rec.Status, rec.Err = solver.Advance(ctx)
	} else {
		rec.Status = statusAt(ctx, solver, met)
	}
	if rec.Solver = solverName(o); rec.Status == bilevel.Stalled {
		rec.Reason = solver.Reason()
	}
	if err := eval.failure(); err != nil { // nothing can be measured, and the last save stays
		return Record{}, cmp.Or(rec.Err, err)
	}
	if c != nil && (c.Every > 0 || rec.Status == bilevel.Canceled) {
		c.save(solver, rec, &eval, true)
	}
	rec.Point = eval.evaluate(solver)
	if err := eval.failure(); err != nil {
		return Record{}, err
	}
	if n := len(rec.Trace); n > 0 && rec.Trace[n-1].Stats.Iterations == rec.Stats.Iterations {
		rec.Trace = rec.Trace[:n-1]
	}
	if trace {
		rec.Trace = append(rec.Trace, rec.Point)
	}
	if c != nil {
		c.finished = append(c.finished, rec)
	}
	return rec, nil
}

// statusAt returns the status of a solver that has met a limit, without iterating.
// A verdict of its own, or a target, comes before the limit, as it does in Run.
func statusAt(ctx context.Context, s *bilevel.Solver, limit bilevel.Status) bilevel.Status {
	ended, cancel := context.WithCancel(context.WithoutCancel(ctx))
	cancel()
	status, err := s.Advance(ended)
	if err != nil {
		return limit
	}
	return status
}

// An evaluator measures iterates, and keeps its own passes out of the count.
type evaluator struct {
	instance
	scorer *tasks.Scorer
	spent  float64 // the passes that measuring has made
}

// passes returns the passes that solving has made.
func (e *evaluator) passes() float64 {
	if e.learner == nil {
		return 0
	}
	return e.learner.Passes() - e.spent
}

// failure returns the error of the learner's device.
func (e *evaluator) failure() error {
	if e.learner == nil {
		return nil
	}
	return e.learner.Err()
}

// setPasses makes passes return n, whatever else the learner has done.
func (e *evaluator) setPasses(n float64) { e.spent += e.passes() - n }

func (e *evaluator) evaluate(s *bilevel.Solver) Point {
	p := Point{Stats: s.Stats()}
	if e.learner == nil {
		p.Measured = s.Measure()
	} else {
		solving := e.passes()
		p.Passes, p.Measured = int(math.Ceil(solving)), s.Measure()
		e.setPasses(solving)
		loss, accuracy := e.scorer.Score(s.Y())
		p.Test = &Score{loss, accuracy}
	}
	if e.minLower != nil {
		p.LowerGap = new(p.Measured.Lower - *e.minLower)
	}
	return p
}

// Done returns the fraction used of whichever limit is nearer, from 0 to 1.
func Done(stop bilevel.Stop, s bilevel.Stats) (done float64) {
	if stop.Iters > 0 {
		done = float64(s.Iterations) / float64(stop.Iters)
	}
	if stop.Time > 0 {
		done = max(done, s.Elapsed.Seconds()/stop.Time.Seconds())
	}
	return min(done, 1)
}

// maxSamples bounds the evaluations of a run, besides that of the last iterate.
// It is enough for a smooth curve, and each one costs passes over all the data.
const maxSamples = 60

// A sampler spreads the samples it has left evenly over the rest of the budget.
// A target can end the run at any time, so with one they are spread
// geometrically, which gives a curve however early that is.
type sampler struct {
	stop  bilevel.Stop
	taken int
	next  float64 // the fraction of the budget at which a sample is due
}

// resume takes over the trace of a run that has come as far as stats. If the
// budget has grown since, it drops samples to make room for the rest of the run.
func (s *sampler) resume(trace []Point, stats bilevel.Stats) (kept []Point) {
	stride, done := 1, Done(s.stop, stats)
	if room := int(done*maxSamples) + 2; len(trace) > room && s.stop.Target == nil {
		stride = (len(trace) + room - 1) / room
	}
	for i := 0; i < len(trace) && s.taken < maxSamples; i += stride {
		kept = append(kept, trace[i])
		s.next = 0
		s.due(trace[i].Stats)
	}
	return kept
}

func (s *sampler) due(stats bilevel.Stats) bool {
	done := Done(s.stop, stats)
	if s.taken == maxSamples || done < s.next {
		return false
	}
	s.taken++
	share := 1 / float64(maxSamples-s.taken+1)
	s.next = done + share*(1-done)
	if s.stop.Target != nil {
		s.next = math.Pow(done, 1-share)
	}
	return true
}

// MeanDeviation returns the mean of values and their sample standard deviation,
// which is NaN for one value.
func MeanDeviation(values []float64) (mean, deviation float64) {
	n := float64(len(values))
	for i, v := range values {
		mean += (v - mean) / float64(i+1) // exact when the values are equal
	}
	differences := make([]float64, len(values))
	for i, v := range values {
		differences[i] = v - mean
	}
	return mean, vec.Norm(differences) / math.Sqrt(n-1)
}
