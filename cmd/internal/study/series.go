package study

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/internal/memory"
)

// A Series is the runs of a plan. They go one after another, so that each has the
// machine to itself.
type Series struct {
	plan                *Plan
	comparisons         []comparison
	hooks               Hooks
	total, done, failed int64

	checkpoint *experiment.Checkpoint
	earlier    []experiment.Record // the first runs, if a checkpoint holds them as finished
	unsaved    error               // from the save at the end of the latest run
	diverted   bool                // the checkpoint is no longer at the path that the flags imply
}

// A comparison is the variants that run on one problem. There is one for each dimension.
type comparison struct {
	experiment *experiment.Experiment
	variants   []*Variant
}

// Hooks are how a series shows what it does. Progress and Log may be nil.
type Hooks struct {
	// Note gets messages for people, with their line ends.
	Note func(text string)
	// Progress is called as a run starts. It returns what to call after each
	// iteration, and at the end.
	Progress func(bilevel.Stop) (update func(bilevel.Stats), end func())
	// Log gets each run's iterations, as in [bilevel.Options].
	Log io.Writer
	// Finished gets each run, however it ended. An error stops the series.
	Finished func(*Variant, experiment.Record) error
}

// Load reads the data and checks that every variant can start. The caller must
// close the series.
func Load(p *Plan) (*Series, error) {
	s := &Series{plan: p}
	for i, dim := range p.Dims {
		setup := p.Setup
		setup.Dim = dim
		e, err := experiment.Load(setup)
		if err == nil {
			s.comparisons = append(s.comparisons, comparison{experiment: e})
			err = p.expand(&s.comparisons[i], dim)
		}
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		s.total += int64(len(s.comparisons[i].variants)) * int64(p.Seeds)
	}
	return s, nil
}

// expand lists a comparison's variants and checks that each can start.
func (p *Plan) expand(c *comparison, dim int) error {
	for _, m := range p.Methods {
		c.variants = append(c.variants, p.sweep(p.options(c.experiment, m))...)
	}
	var options []bilevel.Options
	for _, v := range c.variants {
		if err := checkSubspace(v.Options.Subspace); err != nil {
			return PlanError{err}
		}
		if len(p.Dims) > 1 {
			v.Dim = dim
		}
		options = append(options, v.Options)
	}
	err := c.experiment.Check(p.Seed, options)
	if errors.Is(err, memory.ErrExceeded) { // the same flags may do on another machine
		return err
	}
	// A task that reads no data has only its flags to blame.
	if errors.Is(err, bilevel.ErrOption) || errors.Is(err, bilevel.ErrUnsupported) || err != nil && p.Setup.Task.Source() == "" {
		err = PlanError{err}
	}
	return err
}

// Close releases the data.
func (s *Series) Close() (err error) {
	for _, c := range s.comparisons {
		err = errors.Join(err, c.experiment.Close())
	}
	return err
}

// Total returns the number of runs in the plan.
func (s *Series) Total() int64 { return s.total }

// Done returns the number of runs that have ended, well or not.
func (s *Series) Done() int64 { return s.done }

// Run makes the runs and writes their traces. After an error, the tables and the
// page still show those that were done.
func (s *Series) Run(ctx context.Context, hooks Hooks) error {
	s.hooks = hooks
	if s.plan.Writes() {
		if err := atomicfile.PrepareFolder(s.plan.Out); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	for _, text := range s.plan.unread() {
		hooks.Note(text + "\n")
	}
	if err := s.openCheckpoint(); err != nil {
		return err
	}
	return s.runAll(ctx)
}

// runAll goes seed by seed, which builds each instance once, and leaves the
// variants with equal numbers of runs, give or take one, if it is interrupted.
func (s *Series) runAll(ctx context.Context) error {
	for _, c := range s.comparisons {
		s.hooks.Note(c.experiment.String() + "\n")
		for i := range s.plan.Seeds {
			for _, v := range c.variants {
				if err := s.runOne(ctx, c.experiment, v, s.plan.Seed+uint64(i)); err != nil {
					return err
				}
			}
		}
	}
	if s.failed > 0 {
		return fmt.Errorf("%d of %d runs failed", s.failed, s.total)
	}
	return nil
}

// solve returns the record of the next run.
func (s *Series) solve(ctx context.Context, e *experiment.Experiment, o bilevel.Options, seed uint64) (experiment.Record, error) {
	if s.done < int64(len(s.earlier)) {
		return s.earlier[s.done], nil
	}
	o.Log = s.hooks.Log
	if s.hooks.Progress != nil {
		update, end := s.hooks.Progress(o.Stop)
		defer end()
		o.Observe = func(solver *bilevel.Solver) error {
			update(solver.Stats())
			return nil
		}
	}
	return e.RunSaving(ctx, seed, o, s.plan.Out != "", s.checkpoint)
}

// runOne returns an error only if no other run should follow.
func (s *Series) runOne(ctx context.Context, e *experiment.Experiment, v *Variant, seed uint64) error {
	if s.total > 1 {
		s.hooks.Note(fmt.Sprintf("run %d of %d: %s\n", s.done+1, s.total, v.runName(seed)))
	}
	rec, err := s.solve(ctx, e, v.Options, seed)
	if err != nil {
		return fmt.Errorf("%s: %w", v.runName(seed), err)
	}
	v.runs = append(v.runs, rec)
	s.done++
	err = s.hooks.Finished(v, rec)
	if rec.Reason != 0 {
		s.hooks.Note(fmt.Sprintf("%s stalled (%v). %s\n", v.runName(seed), rec.Reason, rec.Reason.Advice()))
	}
	if s.plan.Writes() {
		err = errors.Join(err, s.writeTrace(v, rec))
	}
	if s.unsaved != nil {
		err = errors.Join(err, fmt.Errorf("no checkpoint was saved: %w", s.unsaved))
	}
	switch {
	case rec.Status == bilevel.Canceled:
		return errors.Join(err, s.interrupted(rec.Stats.Iterations))
	case s.total == 1:
		return errors.Join(err, rec.Err)
	case rec.Err != nil:
		s.failed++
		s.hooks.Note(fmt.Sprintf("%s failed: %v\n", v.runName(seed), rec.Err))
	}
	return err
}
