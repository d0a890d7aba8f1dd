package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
)

var runCommand = command{
	name:    "run",
	args:    "TASK",
	summary: "Run an experiment from the LancBiO paper",
	details: `
Tasks:
  synthetic    an ill-conditioned problem made from the seed; needs no files
  hyperclean   learn a weight for each training image, some of them mislabelled
  newsgroups   learn a penalty for each word of a text classifier

Examples:
  lancbio run synthetic --dim 500 --time 5s
  lancbio run hyperclean --data mnist --noise 0.5 --iters 1000 --json
  lancbio run newsgroups --data 20news-bydate.tar.gz

Ctrl-C stops after the current iteration, prints the result so far and exits 1.
`,
	declare: declareRun,
}

const maxWorkers = 1024

// taskFlags lists the flags that only some tasks take.
var taskFlags = []struct {
	name  string
	tasks []experiment.Task
}{
	{"data", []experiment.Task{experiment.HyperClean, experiment.Newsgroups}},
	{"dim", []experiment.Task{experiment.Synthetic}},
	{"noise", []experiment.Task{experiment.HyperClean}},
}

// A runRequest is the command line of "lancbio run".
type runRequest struct {
	flags  *flags
	setup  experiment.Setup
	method bilevel.Method
	seed   uint64
	asJSON bool
	// The preset depends on the task and the method, which may come last, so
	// changes to it wait here.
	overrides []func(*bilevel.Options)
}

func declareRun(f *flags) action {
	r := &runRequest{flags: f, seed: 1, setup: experiment.Setup{Dim: 1000, Noise: 0.5, Workers: cores()}}

	f.group("Problem")
	option(f, "data PATH", "hyperclean: a folder of IDX files; newsgroups: a tar.gz or a folder", parsePath, into(&r.setup.Data))
	option(f, "dim D", fmt.Sprintf("synthetic: the dimension (default %d)", r.setup.Dim), count, into(&r.setup.Dim))
	option(f, "noise P", fmt.Sprintf("hyperclean: the fraction of wrong labels (default %g)", r.setup.Noise), fraction, into(&r.setup.Noise))
	option(f, "seed S", fmt.Sprintf("selects the instance, the split and the wrong labels (default %d)", r.seed), parseSeed, into(&r.seed))

	f.group("Stopping, at whichever comes first")
	override(r, "iters K", "outer iterations (default: the preset's, or no limit with --time)", count, func(o *bilevel.Options, v int) { o.Stop.Iters = v })
	override(r, "time DURATION", "solving time, such as 40s", parseDuration, func(o *bilevel.Options, v time.Duration) { o.Stop.Time = v })
	override(r, "target LOSS", "an upper objective at or below LOSS", finite, func(o *bilevel.Options, v float64) { o.Stop.Target = &v })

	f.group("Method")
	option(f, "method NAME", fmt.Sprintf("one of %v (default %v)", bilevel.Methods(), r.method), bilevel.ParseMethod, into(&r.method))
	option(f, "preset NAME", "the source of the settings below: paper (default)", parsePreset, func(string) {})

	f.group("Settings, replacing the preset's; at iteration k a step is max(MIN, STEP/k^DECAY)")
	r.declareSchedule("outer", "x", func(o *bilevel.Options) *bilevel.Schedule { return &o.Outer })
	r.declareSchedule("inner", "y", func(o *bilevel.Options) *bilevel.Schedule { return &o.Inner })
	override(r, "inner-iters T", "steps on y in each outer iteration", count, func(o *bilevel.Options, v int) { o.InnerIters = v })
	override(r, "subspace M", "the Krylov subspace's largest dimension", count, func(o *bilevel.Options, v int) { o.Subspace.Dim = v })
	override(r, "subspace-start M", "its dimension at first", count, func(o *bilevel.Options, v int) { o.Subspace.Start = v })
	override(r, "subspace-grow K", "iterations after which it grows by a tenth", count, func(o *bilevel.Options, v int) { o.Subspace.GrowEvery = v })

	f.group("Machine and output")
	option(f, "workers N", "threads for passes over the data (default: every core)", whole(1, maxWorkers), into(&r.setup.Workers))
	option(f, "precision 64|32", "bits in the numbers of a pass over the data (default 64)", parsePrecision, into(&r.setup.Float32))
	f.toggle(&r.asJSON, "json", "print the result as one line of JSON")
	return r.execute
}

// override declares a flag that replaces one of the preset's settings.
func override[T value](r *runRequest, synopsis, usage string, parse func(string) (T, error), set func(*bilevel.Options, T)) {
	option(r.flags, synopsis, usage, parse, func(v T) {
		r.overrides = append(r.overrides, func(o *bilevel.Options) { set(o, v) })
	})
}

func (r *runRequest) declareSchedule(level, variable string, of func(*bilevel.Options) *bilevel.Schedule) {
	override(r, level+"-step STEP", "the step on "+variable, positive, func(o *bilevel.Options, v float64) { of(o).Step = v })
	override(r, level+"-decay DECAY", "how fast it shrinks", nonNegative, func(o *bilevel.Options, v float64) { of(o).Decay = v })
	override(r, level+"-min MIN", "where it stops shrinking", nonNegative, func(o *bilevel.Options, v float64) { of(o).Min = v })
}

func parsePreset(s string) (string, error) {
	if s != "paper" {
		return "", errors.New("want paper")
	}
	return s, nil
}

// chooseTask reads the task from the arguments and checks the flags against it.
func (r *runRequest) chooseTask(args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("name a task: one of %s", experiment.TaskNames())
	}
	task, err := experiment.ParseTask(args[0])
	if err != nil {
		return err
	}
	if len(args) > 1 {
		return fmt.Errorf("unexpected argument %q after the task", args[1])
	}
	for _, f := range taskFlags {
		if r.flags.given(f.name) && !slices.Contains(f.tasks, task) {
			return fmt.Errorf("--%s does not apply to %v", f.name, task)
		}
	}
	switch source := task.Source(); {
	case source == "" && r.setup.Float32:
		return fmt.Errorf("--precision 32 does not apply to %v", task)
	case source != "" && r.setup.Data == "":
		return fmt.Errorf("%v needs --data PATH\n%s", task, source)
	}
	r.setup.Task = task
	return nil
}

// options returns the preset as changed by the flags.
func (r *runRequest) options() (bilevel.Options, error) {
	o, err := experiment.Paper(r.setup.Task, r.method)
	if err != nil {
		return o, err
	}
	if r.flags.given("time") {
		o.Stop.Iters = 0
	}
	for _, apply := range r.overrides {
		apply(&o)
	}
	switch s := o.Subspace; {
	case (s.Start == 0) != (s.GrowEvery == 0):
		return o, errors.New("--subspace-start and --subspace-grow need each other")
	case s.Start > s.Dim:
		return o, fmt.Errorf("--subspace-start %d is above --subspace %d", s.Start, s.Dim)
	}
	return o, nil
}

func (r *runRequest) execute(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if err := r.chooseTask(args); err != nil {
		return usageError{err}
	}
	o, err := r.options()
	if err != nil {
		return usageError{err}
	}
	e, err := experiment.Load(r.setup)
	if err != nil {
		return err
	}
	note(stderr, e.String()+"\n")

	bar := newProgress(stderr, o.Stop)
	o.Observe = func(s *bilevel.Solver) error {
		bar.update(s.Stats())
		return nil
	}
	rec, err := e.Run(ctx, r.seed, o)
	bar.clear()
	if errors.Is(err, bilevel.ErrOption) {
		return usageError{err}
	}
	if err != nil {
		return err
	}
	if err := printResult(stdout, newRunResult(rec), r.asJSON); err != nil {
		return err
	}
	if rec.Status == bilevel.Canceled {
		return fmt.Errorf("interrupted after %d iterations", rec.Stats.Iterations)
	}
	return rec.Err
}
