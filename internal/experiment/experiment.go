package experiment

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

// Setup is what all runs of an experiment share.
type Setup struct {
	Task    Task
	Dim     int     // Synthetic and NonConvex: the length of y
	Noise   float64 // HyperClean: the fraction of training labels made wrong
	Data    string  // the learning tasks: the data set's path
	Workers int     // see [tasks.Config]
	Float32 bool    // the learning tasks: see [tasks.Config]
	// Device runs the passes of a learning task, and Kernel names it in records.
	// Their zero values stand for the CPU.
	Device tasks.Device
	Kernel string
	// World, unless it is nil, divides the rows of a learning task among its ranks.
	World *cluster.World
	// MiniBatch shuffles the rows of a learning task, and selects the paper's
	// mini-batch settings and HyperClean's larger training set.
	MiniBatch bool
}

func (s Setup) config() tasks.Config {
	return tasks.Config{Workers: s.Workers, Float32: s.Float32, Device: s.World.Device(s.Device)}
}

// share replaces each set by this rank's share of it.
func (s Setup) share(sets ...*dataset.Set) (err error) {
	for _, set := range sets {
		if *set, err = s.World.Share(*set); err != nil {
			return err
		}
	}
	return nil
}

// A workload is a task with its data loaded.
type workload interface {
	describe() string
	// draw makes the data that seed selects, which all runs on that seed share.
	draw(seed uint64) (opener, error)
}

// An opener returns an instance for one run, with its counters at zero.
type opener func(f form) (instance, error)

// A form is how a problem is posed. Only Newsgroups has more than one.
type form int

const (
	paperForm    form = iota
	unmergedForm      // the same iteration on longer vectors, as in a version 1 checkpoint
	autoForm          // for a solver that chooses its own steps
)

// shuffle puts rows in random order, because a mini-batch is a window of consecutive rows.
func shuffle(rows []int, seed uint64) {
	const stream = 0x5851f42d4c957f2d // arbitrary: keeps this draw apart from others on the same seed
	rand.New(rand.NewPCG(seed, stream)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
}

// An instance is one problem and its start, where nil means zeros.
type instance struct {
	problem  bilevel.Problem
	x, y, v  []float64
	bounds   bilevel.Bounds
	minLower *float64 // the least value of g, where it is known

	// The rest is set for the learning tasks alone.
	learner  learner // the task behind the problem
	test     dataset.Set
	features int
}

func (in instance) close() error {
	if in.learner == nil {
		return nil
	}
	return in.learner.Close()
}

func (in instance) solver(seed uint64, o bilevel.Options) (*bilevel.Solver, error) {
	o.V0, o.Seed, o.Bounds = in.v, seed, in.bounds
	return bilevel.NewSolver(in.problem, in.x, in.y, o)
}

// A learner is a problem whose y is a classifier.
type learner interface {
	bilevel.Failer
	Passes() float64
	NewScorer(test dataset.Set) (*tasks.Scorer, error)
	Close() error
}

// An Experiment is a task ready to be run any number of times, one run at a
// time. Consecutive runs on one seed share its data.
type Experiment struct {
	setup Setup
	work  workload

	drawn opener // for the latest seed
	seed  uint64
}

// Load reads the task's data. An error says where that data is published.
func Load(s Setup) (*Experiment, error) {
	work, err := taskTable[s.Task].load(s)
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, s.Task.Source())
	}
	return &Experiment{setup: s, work: work}, nil
}

// String describes the data and its sizes in one line.
func (e *Experiment) String() string { return e.setup.Task.String() + ": " + e.work.describe() }

// Close releases the latest seed's data and goroutines. A later run makes them anew.
func (e *Experiment) Close() error {
	e.drawn = nil
	if c, ok := e.work.(io.Closer); ok {
		return c.Close()
	}
	return nil
}

func (e *Experiment) open(seed uint64, f form) (in instance, err error) {
	if e.drawn == nil || e.seed != seed {
		if err := e.Close(); err != nil { // lets the collector have the old data first
			return instance{}, err
		}
		e.seed = seed
		if e.drawn, err = e.work.draw(seed); err != nil {
			return instance{}, err
		}
	}
	return e.drawn(f)
}

// Check builds the instance that seed selects and reports the first of the
// options that no solver accepts on it. It does no iteration.
func (e *Experiment) Check(seed uint64, options []bilevel.Options) (err error) {
	in, err := e.open(seed, paperForm)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, in.close()) }()
	for _, o := range options {
		if _, err := in.solver(seed, o); err != nil {
			return fmt.Errorf("%v on %v: %w", o.Method, e.setup.Task, err)
		}
	}
	return nil
}
