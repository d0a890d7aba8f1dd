package main

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"path/filepath"
	"time"

	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/experiment"
)

const (
	defaultCheckpoint = "lancbio.checkpoint"
	defaultInterval   = 30 * time.Second
)

// saving holds the flags about checkpoints.
type saving struct {
	path     string
	interval time.Duration
	resume   bool
	source   string // the FILE of --resume=FILE
}

func (s *saving) declare(f *flags) {
	f.group("Checkpoints")
	option(f, "checkpoint FILE", "save the state regularly, and at the end of each run", parsePath, into(&s.path))
	option(f, "checkpoint-every TIME", fmt.Sprintf("solving time between saves (default %v)", defaultInterval), parseDuration, into(&s.interval))
	f.describe("resume[=FILE]", "continue from the checkpoint; --iters and --time are totals")
	f.set.BoolFunc("resume", "", func(value string) error {
		if s.resume, s.source = value != "false", ""; s.resume && value != "true" {
			s.source = value
		}
		f.decisive += fmt.Sprintf(" --resume=%t", s.resume)
		if value == "" {
			f.bad = errors.New("--resume= needs a file")
		}
		return f.bad
	})
}

// openCheckpoint chooses the file, and loads it if asked to resume.
func (w *runner) openCheckpoint(studies []study) (err error) {
	s, c := w.saving, experiment.NewCheckpoint(w.setup.Task, w.describePlan(studies))
	w.checkpoint, c.World = c, w.setup.World
	c.Path = cmp.Or(s.path, s.source, filepath.Join(w.out, defaultCheckpoint))
	warned := false
	c.Saved = func(last bool, err error) {
		if last {
			w.unsaved = err
		} else if err != nil && !warned {
			note(w.stderr, fmt.Sprintf("\nno checkpoint was saved, but the run goes on: %v\n", err))
		}
		warned = err != nil
	}
	if s.resume {
		source := cmp.Or(s.source, c.Path)
		if w.earlier, err = c.Load(source); err != nil {
			return err
		}
		note(w.stderr, "resuming from "+source+"\n")
	}
	if s.path != "" || s.interval > 0 || s.resume {
		c.Every = cmp.Or(s.interval, defaultInterval)
	}
	if c.World.Rank() > 0 {
		return nil
	}
	if c.Every > 0 {
		if err := cmp.Or(c.Replaceable(), prepareFolder(filepath.Dir(c.Path))); err != nil {
			return fmt.Errorf("--checkpoint: %w", err)
		}
	}
	atomicfile.Sweep(c.Path)
	return nil
}

// describePlan names what a resumed command must repeat. The solver checks the
// settings of the run that it continues. The finished runs of a series would not
// be comparable with the rest under other settings or limits, so it fixes both.
func (w *runner) describePlan(studies []study) string {
	plan := fmt.Sprintf("%v, seed %d", w.setup.Task, w.seed)
	if w.setup.Task.Source() == "" {
		plan += fmt.Sprintf(", dim %v", w.dims)
	} else {
		plan += fmt.Sprintf(", float32 %t, mini-batches %t", w.setup.Float32, w.setup.MiniBatch)
	}
	if w.setup.Task == experiment.HyperClean {
		plan += fmt.Sprintf(", noise %g", w.setup.Noise)
	}
	if w.total == 1 {
		return plan
	}
	h := fnv.New32a()
	for _, s := range studies {
		for _, v := range s.variants {
			o := v.options
			h.Write(fmt.Appendln(nil, o.Method, o.Outer, o.Inner, o.InnerIters, o.Subspace, o.Linear, o.Batch, o.Stop.Iters, o.Stop.Time))
			if o.Stop.Target != nil {
				h.Write(fmt.Appendln(nil, *o.Stop.Target))
			}
		}
	}
	return plan + fmt.Sprintf(", %d runs whose methods, settings and limits hash to %08x", w.total, h.Sum32())
}

// interrupted returns the error that ends an interrupted command.
func (w *runner) interrupted(iterations int) error {
	if w.unsaved != nil {
		return fmt.Errorf("interrupted after %d iterations", iterations)
	}
	how := "repeat the command with --resume"
	if w.saving.resume && cmp.Or(w.saving.source, w.checkpoint.Path) == w.checkpoint.Path {
		how = "repeat the command"
	} else if w.saving.resume {
		how += " in place of --resume=FILE"
	}
	return fmt.Errorf("interrupted after %d iterations, and saved to %s\nTo continue, %s", iterations, w.checkpoint.Path, how)
}
