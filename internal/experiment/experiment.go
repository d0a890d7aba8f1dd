package experiment

import (
	"context"
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// Setup is what all runs of an experiment share.
type Setup struct {
	Task    Task
	Dim     int     // Synthetic: the length of x and of y
	Noise   float64 // HyperClean: the fraction of training labels made wrong
	Data    string  // the learning tasks: the data set's path
	Workers int     // the learning tasks: see [tasks.Config]
	Float32 bool    // the learning tasks: see [tasks.Config]
}

// A workload is a task with its data loaded.
type workload interface {
	describe() string
	instance(seed uint64) (instance, error)
}

// An instance is one problem and its start, where nil means zeros.
type instance struct {
	problem bilevel.Problem
	x, y, v []float64

	// The rest is set for the learning tasks alone.
	learner  learner // the same object as problem
	test     dataset.Set
	features int
}

// A learner is a problem whose y is a classifier.
type learner interface {
	Passes() int
	NewScorer(test dataset.Set) (*tasks.Scorer, error)
	Close() error
}

// An Experiment is a task ready to be run any number of times.
type Experiment struct {
	task Task
	work workload
}

// Load reads the task's data. An error says where that data is published.
func Load(s Setup) (*Experiment, error) {
	work, err := taskTable[s.Task].load(s)
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, s.Task.Source())
	}
	return &Experiment{s.Task, work}, nil
}

// String describes the data and its sizes in one line.
func (e *Experiment) String() string { return e.task.String() + ": " + e.work.describe() }

// A Record is the outcome of one run. Its times and counts cover solving alone.
type Record struct {
	Task     Task
	Method   bilevel.Method
	Seed     uint64
	Kernel   string
	Status   bilevel.Status
	Err      error // why the solver failed or was interrupted
	Stats    bilevel.Stats
	Passes   int                 // passes over the data
	Final    bilevel.Measurement // recomputed at the last iterate
	Features int                 // the data set's features; 0 for a task without data
	Test     *Score              // nil for a task without data
}

// A Score is a classifier's mean cross-entropy and its accuracy, from 0 to 1.
type Score struct{ Loss, Accuracy float64 }

// Run solves the instance that seed selects. A solver that fails or is
// interrupted still yields a record of its last iterate, with the cause in
// [Record.Err]. An error means that there is no record.
func (e *Experiment) Run(ctx context.Context, seed uint64, o bilevel.Options) (rec Record, err error) {
	in, err := e.work.instance(seed)
	if err != nil {
		return Record{}, err
	}
	if in.learner != nil {
		defer func() { err = errors.Join(err, in.learner.Close()) }()
	}
	o.V0 = in.v
	solver, err := bilevel.NewSolver(in.problem, in.x, in.y, o)
	if err != nil {
		return Record{}, err
	}
	result, stopped := solver.Run(ctx)
	rec = Record{
		Task: e.task, Method: o.Method, Seed: seed, Kernel: vec.Kernel(),
		Status: result.Status, Err: stopped, Stats: result.Stats, Features: in.features,
	}
	if in.learner != nil {
		rec.Passes = in.learner.Passes() // before Measure makes passes of its own
		scorer, err := in.learner.NewScorer(in.test)
		if err != nil {
			return Record{}, err
		}
		loss, accuracy := scorer.Score(result.Y)
		rec.Test = &Score{loss, accuracy}
	}
	rec.Final = solver.Measure()
	return rec, nil
}
