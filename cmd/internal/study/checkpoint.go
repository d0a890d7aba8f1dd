package study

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
	// DefaultCheckpoint is the file's name, in the output folder, unless one is given.
	DefaultCheckpoint = "lancbio.checkpoint"
	// DefaultInterval is the solving time that a crash can cost: little to repeat,
	// yet long beside the time that a save takes.
	DefaultInterval = 30 * time.Second
)

// Saving says where and when a series is saved. With the zero value, only an
// interrupted run is.
type Saving struct {
	Path     string
	Interval time.Duration
	Resume   bool
	Source   string // the file to resume from, if it is not the one to save to
}

// openCheckpoint chooses the file, and loads it if asked to resume.
func (s *Series) openCheckpoint() (err error) {
	saving, c := s.plan.Saving, experiment.NewCheckpoint(s.plan.Setup.Task, s.describePlan())
	s.checkpoint, c.World = c, s.plan.Setup.World
	c.Path = cmp.Or(saving.Path, saving.Source, filepath.Join(s.plan.Out, DefaultCheckpoint))
	c.Diverted = func(from, to string, obstacle error) {
		text := atomicfile.Diverted(from, to)
		if s.diverted = true; obstacle != nil {
			text = fmt.Sprintf("%v; wrote %s instead", obstacle, to)
		}
		s.hooks.Note(fmt.Sprintf("\n%s; resume it with %s\n", text, s.resumeFlags(to)))
	}
	warned := false
	c.Saved = func(last bool, err error) {
		if last {
			s.unsaved = err
		} else if err != nil && !warned {
			s.hooks.Note(fmt.Sprintf("\nno checkpoint was saved, but the run goes on: %v\n", err))
		}
		warned = err != nil
	}
	if saving.Resume {
		source := cmp.Or(saving.Source, c.Path)
		if s.earlier, err = c.Load(source); err != nil {
			return err
		}
		s.hooks.Note("resuming from " + source + "\n")
	}
	if saving.Path != "" || saving.Interval > 0 || saving.Resume {
		c.Every = cmp.Or(saving.Interval, DefaultInterval)
	}
	// A run that saves only if it is interrupted is not refused, but takes a spare name then.
	if c.World.Rank() > 0 || c.Every == 0 {
		return nil
	}
	switch err := cmp.Or(c.Replaceable(), atomicfile.PrepareFolder(filepath.Dir(c.Path))); {
	case errors.Is(err, experiment.ErrAnotherRun):
		return fmt.Errorf("%w\nContinue that run with a plain --resume, name another --checkpoint, or delete the file", err)
	case err != nil:
		return fmt.Errorf("--checkpoint: %w", err)
	}
	return nil
}

// resumeFlags returns what to add to the command so that it continues from a spare name.
func (s *Series) resumeFlags(spare string) string {
	if s.plan.Saving.Path != "" {
		return "--checkpoint " + spare + " --resume"
	}
	return "--resume=" + spare
}

// describePlan names what a resumed command must repeat. The solver checks the
// settings of the run that it continues. The finished runs of a series would not
// be comparable with the rest under other settings or limits, so it fixes both.
func (s *Series) describePlan() string {
	plan := fmt.Sprintf("%v, seed %d", s.plan.Setup.Task, s.plan.Seed)
	if s.plan.Setup.Task.Source() == "" {
		plan += fmt.Sprintf(", dim %v", s.plan.Dims)
	} else {
		plan += fmt.Sprintf(", float32 %t, mini-batches %t", s.plan.Setup.Float32, s.plan.Setup.MiniBatch)
	}
	if s.plan.Setup.Task == experiment.HyperClean {
		plan += fmt.Sprintf(", noise %g", s.plan.Setup.Noise)
	}
	if s.total == 1 {
		return plan
	}
	h := fnv.New32a()
	for _, c := range s.comparisons {
		for _, v := range c.variants {
			o := v.Options
			h.Write(fmt.Appendln(nil, o.Method, o.Outer, o.Inner, o.InnerIters, o.Subspace, o.Linear, o.Batch, o.Stop.Iters, o.Stop.Time))
			if o.Adaptive { // apart, so that the other presets' hashes stay those in saved files
				h.Write([]byte(Adaptive))
			}
			if o.Stop.Target != nil {
				h.Write(fmt.Appendln(nil, *o.Stop.Target))
			}
		}
	}
	return plan + fmt.Sprintf(", %d runs whose methods, settings and limits hash to %08x", s.total, h.Sum32())
}

// interrupted returns the error that ends an interrupted command.
func (s *Series) interrupted(iterations int) error {
	if s.unsaved != nil {
		return fmt.Errorf("interrupted after %d iterations", iterations)
	}
	how := "repeat the command with --resume"
	if s.diverted {
		how = "repeat the command with " + s.resumeFlags(s.checkpoint.Path)
	} else if s.plan.Saving.Resume && cmp.Or(s.plan.Saving.Source, s.checkpoint.Path) == s.checkpoint.Path {
		how = "repeat the command"
	} else if s.plan.Saving.Resume {
		how += " in place of --resume=FILE"
	}
	return fmt.Errorf("interrupted after %d iterations, and saved to %s\nTo continue, %s", iterations, s.checkpoint.Path, how)
}
