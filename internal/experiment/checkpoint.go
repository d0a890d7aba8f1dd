package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/envelope"
)

// The file is this envelope, around what [progress.transfer] moves, followed by
// the solver's own checkpoint, which has a version of its own. The records of
// version 1 lack Solver and Reason, and its features are never merged.
var seriesFormat = envelope.Format{Name: "checkpoint", Magic: "\x89lancrun\r\n\x1a\n", Version: 2, MaxBody: 1 << 30}

// A Checkpoint keeps a series of runs in one file: the records of the finished
// ones, and the solver of the latest. An interrupted run is always saved.
type Checkpoint struct {
	// Path changes to a spare name, for all later saves, if its file cannot or must not be replaced.
	Path string
	// Diverted, unless nil, is told of that change, with the error of [Checkpoint.Replaceable] if it had one.
	Diverted func(from, to string, obstacle error)
	// Every is the solving time between saves. Unless it is 0, the end of each run is saved too.
	Every time.Duration
	// Saved is told the outcome of each save, and whether it is the last of its
	// run. A run goes on after a save has failed.
	Saved func(last bool, err error)
	// World is that of the Setup. Every rank reads the file, and rank 0 writes it.
	World *cluster.World

	progress
	source string      // the file whose latest run is still to be continued, if any
	own    os.FileInfo // of the file that was last loaded or saved
}

// ErrAnotherRun reports a checkpoint that a series has neither loaded nor saved.
var ErrAnotherRun = errors.New("holds another run's checkpoint")

// progress is what a checkpoint knows besides the solver.
type progress struct {
	task     Task
	plan     string
	finished []Record
	latest   Record
	passes   float64 // of the latest run, unrounded
	merged   bool    // whether it is in paperForm
}

// NewCheckpoint returns a checkpoint for a series of runs on a task. The plan
// describes the series, and [Checkpoint.Load] refuses a file with another.
func NewCheckpoint(task Task, plan string) *Checkpoint {
	return &Checkpoint{progress: progress{task: task, plan: plan}}
}

// Load returns the records of the runs that the file holds as finished. The
// next [Experiment.RunSaving] continues the run after those.
func (c *Checkpoint) Load(path string) ([]Record, error) {
	c.source = path
	c.own, _ = os.Stat(path) // reading says what is wrong
	err := c.read(&c.progress, func(io.Reader) error { return nil })
	if err == nil {
		at := c.latest.Stats
		err = c.World.Same("checkpoint", fmt.Sprintf("run %d after %d iterations and %v", len(c.finished)+1, at.Iterations, at.Elapsed))
	}
	return c.finished, err
}

// read reads the source into p, and passes on the solver's part.
func (c *Checkpoint) read(p *progress, solver func(io.Reader) error) error {
	f, err := os.Open(c.source)
	if err != nil {
		return fmt.Errorf("cannot resume: %w", err)
	}
	if err = seriesFormat.ReadFirst(f, p.transfer); err == nil {
		err = solver(f)
	}
	if err = errors.Join(err, f.Close()); err != nil {
		return fmt.Errorf("cannot resume from %s: %w", c.source, err)
	}
	return nil
}

// Replaceable returns an error if saving would destroy anything but this series' own checkpoint.
func (c *Checkpoint) Replaceable() error {
	info, err := os.Stat(c.Path)
	if err != nil || info.Mode().IsRegular() && info.Size() == 0 || atomicfile.Unchanged(c.Path, c.own) {
		return nil // if the path is unusable, writing says why
	}
	magic := make([]byte, len(seriesFormat.Magic))
	if info.Mode().IsRegular() {
		f, err := os.Open(c.Path)
		if err != nil {
			return err
		}
		_, _ = io.ReadFull(f, magic) // a short file fails the comparison
		_ = f.Close()
	}
	if string(magic) != seriesFormat.Magic {
		return fmt.Errorf("%s exists and is not a checkpoint, so it will not be replaced", c.Path)
	}
	return fmt.Errorf("%s %w, so it will not be replaced", c.Path, ErrAnotherRun)
}

func (c *Checkpoint) restore(s *bilevel.Solver) error {
	err := c.read(&progress{task: c.task, plan: c.plan}, s.Restore)
	c.source = ""
	return err
}

// save keeps the passes that it makes out of the evaluator's count.
func (c *Checkpoint) save(s *bilevel.Solver, rec Record, eval *evaluator, last bool) {
	c.latest, c.passes = rec, eval.passes()
	c.latest.Stats = s.Stats()
	var err error
	evaluated := false
	if c.World.Rank() == 0 {
		err = c.replace(func(w io.Writer) error {
			evaluated = true
			return s.WriteCheckpoint(w)
		})
	}
	// The solver's part evaluates the problem, which takes every rank, also one
	// that has no file to write.
	if !evaluated && c.World != nil {
		err = cmp.Or(err, s.WriteCheckpoint(io.Discard))
	}
	eval.setPasses(c.passes)
	// Agreeing also moves the shared clock on, so that writing is not solving time.
	c.Saved(last, c.World.Agree(err))
}

// replace writes the file, with the solver's part last.
func (c *Checkpoint) replace(solver func(io.Writer) error) error {
	var obstacle error
	path, err := atomicfile.Save(c.Path, func(w io.Writer) error {
		if _, err := seriesFormat.Write(w, c.transfer); err != nil {
			return err
		}
		return solver(w)
	}, func(string) bool {
		obstacle = c.Replaceable()
		return obstacle != nil
	})
	if err != nil {
		return err
	}
	if path != c.Path && c.Diverted != nil {
		c.Diverted(c.Path, path, obstacle)
	}
	c.Path = path
	c.own, err = os.Stat(path)
	return err
}

func (p *progress) transfer(c *envelope.Codec) {
	plan := p.plan
	if c.Text(&plan); plan != p.plan {
		c.Refuse(fmt.Errorf("it was made with other flags\n  then: %.300q\n  now:  %q", plan, p.plan))
	}
	transferList(c, &p.finished, math.MaxInt32, p.transferRecord)
	p.transferRecord(c, &p.latest)
	if c.Float(&p.passes); p.task == Newsgroups && c.Version() != 1 {
		c.Bool(&p.merged)
	}
}

// transferList grows a list only as its elements arrive.
func transferList[T Record | Point](c *envelope.Codec, list *[]T, limit int, element func(*envelope.Codec, *T)) {
	n := len(*list)
	envelope.Count(c, &n, limit)
	for i := 0; i < n && c.OK(); i++ {
		if c.Reading() {
			*list = append(*list, *new(T))
		}
		element(c, &(*list)[i])
	}
}

func (p *progress) transferRecord(c *envelope.Codec, r *Record) {
	cause := ""
	if r.Err != nil {
		cause = r.Err.Error()
	}
	if c.Text(&cause); c.Reading() && cause != "" {
		r.Err = errors.New(cause)
	}
	r.Task = p.task
	envelope.Count(c, &r.Method, bilevel.HJFBiO)
	envelope.Count(c, &r.Status, math.MaxInt32) // so that a new status needs no new version
	envelope.Count(c, &r.Features, math.MaxInt)
	c.Uint64(&r.Seed)
	c.Text(&r.Kernel)
	if c.Version() != 1 {
		c.Text(&r.Solver)
		envelope.Count(c, &r.Reason, math.MaxInt32) // so that a new reason needs no new version
	}
	p.transferPoint(c, &r.Point)
	transferList(c, &r.Trace, maxSamples+1, p.transferPoint)
}

func (p *progress) transferPoint(c *envelope.Codec, at *Point) {
	s, m := &at.Stats, &at.Measured
	for _, n := range []*int{&s.Iterations, &s.HVPs, &s.Gradients, &s.Crosses, &s.Rejected, &at.Passes} {
		envelope.Count(c, n, math.MaxInt)
	}
	envelope.Count(c, &s.Elapsed, math.MaxInt64)
	c.Float(&s.Upper, &s.Hypergradient, &m.Upper, &m.Lower, &m.Residual, &m.Stationarity, &m.Hypergradient, &m.InnerGradient)
	switch p.task {
	case NonConvex:
		at.LowerGap = cmp.Or(at.LowerGap, new(0.0))
		c.Float(at.LowerGap)
	case HyperClean, Newsgroups:
		at.Test = cmp.Or(at.Test, &Score{})
		c.Float(&at.Test.Loss, &at.Test.Accuracy)
	}
}

// remaining turns limits on the totals into those of one more Run. If nothing is
// left, it returns the limit that has been met.
func remaining(total bilevel.Stop, done bilevel.Stats) (left bilevel.Stop, met bilevel.Status) {
	left = total
	if total.Time > 0 {
		if left.Time -= done.Elapsed; left.Time <= 0 {
			return total, bilevel.TimeLimit
		}
	}
	if total.Iters > 0 {
		if left.Iters -= done.Iterations; left.Iters <= 0 {
			return total, bilevel.IterationLimit
		}
	}
	return left, 0
}
