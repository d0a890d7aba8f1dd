package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
)

// A study is the variants that are compared on one problem. There is one for each dimension.
type study struct {
	experiment *experiment.Experiment
	variants   []*variant
}

func (r *runRequest) execute(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	if err := r.chooseTask(args); err != nil {
		return usageError{err}
	}
	if r.setup.Device, err = r.device.open(); err != nil {
		return err
	}
	defer r.device.close(&err)
	r.setup.Kernel = r.device.kernel()
	var studies []study
	for _, dim := range r.dims {
		setup := r.setup
		setup.Dim = dim
		var s study
		if s.experiment, err = experiment.Load(setup); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, s.experiment.Close()) }()
		if err := r.plan(&s, dim); err != nil {
			return err
		}
		studies = append(studies, s)
	}
	releaseTables(r.setup.World)
	if r.writes() {
		if err := prepareFolder(r.out); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	for _, name := range r.unused() {
		note(stderr, "--"+name+" has no effect: no chosen method uses it\n")
	}

	// Whatever ends the runs, those that were done are still shown.
	w := runner{runRequest: r, stdout: stdout, stderr: stderr, total: int64(len(studies)*len(studies[0].variants)) * int64(r.seeds)}
	if err := w.openCheckpoint(studies); err != nil {
		return err
	}
	err = w.runAll(ctx, studies)
	if w.done == 0 {
		return err
	}
	if w.total > 1 && !r.asJSON {
		err = errors.Join(err, printSummary(stdout, r.summary(studies)))
	}
	if r.writes() {
		err = errors.Join(err, r.writeReport(stderr, studies))
	}
	return err
}

// writes reports whether this process writes the traces and the report.
func (r *runRequest) writes() bool { return r.out != "" && r.setup.World.Rank() == 0 }

// plan lists a study's variants and checks that each can start.
func (r *runRequest) plan(s *study, dim int) error {
	for _, m := range r.methods {
		s.variants = append(s.variants, r.sweep(r.options(s.experiment, m))...)
	}
	var options []bilevel.Options
	for _, v := range s.variants {
		if err := checkSubspace(v.options.Subspace); err != nil {
			return usageError{err}
		}
		if len(r.dims) > 1 {
			v.dim = dim
		}
		options = append(options, v.options)
	}
	err := s.experiment.Check(r.seed, options)
	// A task that reads no data has only its flags to blame.
	if errors.Is(err, bilevel.ErrOption) || errors.Is(err, bilevel.ErrUnsupported) || err != nil && r.setup.Task.Source() == "" {
		err = usageError{err}
	}
	return err
}

// A runner does the runs one after another, so that each has the machine to itself.
type runner struct {
	*runRequest
	stdout, stderr      io.Writer
	total, done, failed int64

	checkpoint *experiment.Checkpoint
	earlier    []experiment.Record // the first runs, if a checkpoint holds them as finished
	unsaved    error               // from the save at the end of the latest run
}

// runAll goes seed by seed, which builds each instance once, and leaves the
// variants with equal numbers of runs, give or take one, if it is interrupted.
func (w *runner) runAll(ctx context.Context, studies []study) error {
	for _, s := range studies {
		note(w.stderr, s.experiment.String()+"\n")
		for i := range w.seeds {
			for _, v := range s.variants {
				if err := w.runOne(ctx, s.experiment, v, w.seed+uint64(i)); err != nil {
					return err
				}
			}
		}
	}
	if w.failed > 0 {
		return fmt.Errorf("%d of %d runs failed", w.failed, w.total)
	}
	return nil
}

// solve returns the record of the next run.
func (w *runner) solve(ctx context.Context, e *experiment.Experiment, o bilevel.Options, seed uint64) (experiment.Record, error) {
	if w.done < int64(len(w.earlier)) {
		return w.earlier[w.done], nil
	}
	bar := newProgress(w.stderr, o.Stop)
	defer bar.clear()
	o.Observe = func(s *bilevel.Solver) error {
		bar.update(s.Stats())
		return nil
	}
	return e.RunSaving(ctx, seed, o, w.out != "", w.checkpoint)
}

// runOne returns an error only if no other run should follow.
func (w *runner) runOne(ctx context.Context, e *experiment.Experiment, v *variant, seed uint64) error {
	if w.total > 1 {
		note(w.stderr, fmt.Sprintf("run %d of %d: %s\n", w.done+1, w.total, v.runName(seed)))
	}
	rec, err := w.solve(ctx, e, v.options, seed)
	if err != nil {
		return fmt.Errorf("%s: %w", v.runName(seed), err)
	}
	v.runs = append(v.runs, rec)
	w.done++
	if w.asJSON || w.total == 1 {
		err = printResult(w.stdout, newRunResult(v, rec), w.asJSON)
	}
	if w.writes() {
		err = errors.Join(err, writeTrace(w.out, v, rec))
	}
	if w.unsaved != nil {
		err = errors.Join(err, fmt.Errorf("no checkpoint was saved: %w", w.unsaved))
	}
	switch {
	case rec.Status == bilevel.Canceled:
		return errors.Join(err, w.interrupted(rec.Stats.Iterations))
	case w.total == 1:
		return errors.Join(err, rec.Err)
	case rec.Err != nil:
		w.failed++
		note(w.stderr, fmt.Sprintf("%s failed: %v\n", v.runName(seed), rec.Err))
	}
	return err
}
