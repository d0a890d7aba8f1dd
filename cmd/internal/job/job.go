// Package job takes a user's tables through [classify.Clean] or [classify.Tune],
// and puts what they find into words, tables and charts.
package job

import (
	"context"
	"errors"
	"slices"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
)

// Tables are the inputs of a job.
type Tables struct {
	Train *dataset.Table
	// Val holds the validation rows, on which the upper level is judged. They are the
	// trusted rows of Clean. It may be nil.
	Val *dataset.Table
	// Test may be nil. It only scores the finished model.
	Test *dataset.Table
}

// A Job holds encoded rows, ready to train on.
type Job struct {
	encoder *dataset.Encoder
	// The sets are encoded by sorted, so that the order of a file's columns changes no
	// result. The saved model is put back in the order of encoder.
	sorted           *dataset.Encoder
	order            []int
	train, val, test dataset.Set
	maxMemory        int64
	probabilities    []float64 // as in [classify.Options]
	groups, reviewed []int     // likewise

	// What the report needs besides.
	lastYield  float64        // the share of wrong labels among the last rows reviewed
	source     *dataset.Table // of the training rows, which only Clean keeps
	leaks      []string       // the columns that alone give the labels away
	deviations []float64      // of the training features, if [Job.Share] has measured them
}

// New encodes the tables. The test rows have no part in the encoder or the
// classes, but a flaw in them is reported now, before any time goes on training.
// A job that needs more than maxMemory, as in [dataset.Options], is refused.
func New(t Tables, maxMemory int64) (j *Job, err error) {
	learnFrom := []*dataset.Table{t.Train}
	if t.Val != nil {
		learnFrom = append(learnFrom, t.Val)
	}
	j = &Job{source: t.Train, maxMemory: maxMemory}
	if j.encoder, err = dataset.NewEncoder(learnFrom...); err != nil {
		return nil, err
	}
	j.sorted, j.order = j.encoder.Sorted()
	classes := dataset.Classes(learnFrom...)
	if err := checkSharedLabels(t.Train, t.Val); err != nil {
		return nil, err
	}
	if err := j.checkModelSize(len(classes)); err != nil {
		return nil, err
	}
	if j.train, err = t.Train.Set(j.sorted, classes); err != nil {
		return nil, err
	}
	if t.Val != nil {
		if j.val, err = t.Val.Set(j.sorted, classes); err != nil {
			return nil, err
		}
	}
	if j.groups, err = dataset.Groups(learnFrom...); err != nil {
		return nil, err
	}
	if j.leaks, err = leaks(t.Train, j.encoder.Columns(), j.train.Labels); err != nil {
		return nil, err
	}
	if t.Test == nil {
		return j, nil
	}
	// Unknown labels share one more class, under a name that no label can have.
	j.test = dataset.Set{Labels: t.Test.LabelIndices(classes), Classes: append(slices.Clip(classes), "")}
	if j.test.Labels == nil {
		return nil, errors.New("the test rows have no labels")
	}
	for i, label := range j.test.Labels {
		if label < 0 {
			j.test.Labels[i] = len(classes)
		}
	}
	if j.test.X, err = j.sorted.Encode(t.Test); err != nil {
		return nil, err
	}
	return j, nil
}

// A Result is a finished job. Its Model takes raw rows.
type Result struct {
	classify.Summary
	// Task is "clean" or "tune".
	Task string
	// Verdicts has one for each training row after Clean, and is nil after Tune.
	Verdicts []classify.Verdict
	// Noise is the zero value after Tune.
	Noise classify.Noise
	// Test is nil if there were no test rows.
	Test *Score

	job        *Job
	trained    *classify.Model // on the features of the job's sets
	given      []string        // after Clean, the training labels as the user wrote them
	ranked     []int           // after Clean, the rows by rising score, the checked ones last
	trusted    int             // as in [classify.Cleaning]
	identifier identifier
	predicted  []int // the class of each test row
}

// Clean finds the wrong labels of the training rows.
func (j *Job) Clean(ctx context.Context, o classify.Options) (*Result, error) {
	undo, err := j.prepare(Cleaning)
	if err != nil {
		return nil, err
	}
	defer undo()
	id, err := readIdentifier(j.source)
	if err != nil {
		return nil, err
	}
	o.Probabilities, o.Groups, o.Reviewed = j.probabilities, j.groups, j.reviewed
	c, err := classify.Clean(ctx, j.train, j.val, o)
	if err != nil {
		return nil, err
	}
	ranked := ordered(len(c.Rows), func(i int) float64 {
		if c.Rows[i].Checked {
			return 2 + c.Rows[i].Score
		}
		return c.Rows[i].Score
	})
	if j.leaks != nil {
		c.Noise.High, c.Noise.Unclear = 1, true
	}
	return j.finish(&Result{Summary: c.Summary, Task: "clean", Verdicts: c.Rows, Noise: c.Noise, trusted: c.Trusted, given: j.source.Labels(), ranked: ranked, identifier: id}, o.Workers)
}

// Tune learns a penalty for each feature. It lets the table of training rows go.
func (j *Job) Tune(ctx context.Context, o classify.Options) (*Result, error) {
	j.source = nil
	undo, err := j.prepare(Tuning)
	if err != nil {
		return nil, err
	}
	defer undo()
	o.Progress, o.Groups = j.collecting(o.Progress), j.groups
	t, err := classify.Tune(ctx, j.train, j.val, o)
	if err != nil {
		return nil, err
	}
	return j.finish(&Result{Summary: t.Summary, Task: "tune"}, o.Workers)
}

func (j *Job) finish(r *Result, workers int) (_ *Result, err error) {
	model := r.Model
	r.trained = model
	r.job = j
	test, tasks := newScoring(model, j.test)
	attach := func() { r.Model, err = model.Reordered(j.order).WithEncoder(j.encoder) }
	if Together(workers, slices.Insert(tasks, 0, attach)...); err != nil {
		return nil, err
	}
	if j.test.X != nil {
		if r.Test, err = test.score(); err != nil {
			return nil, err
		}
		r.predicted = test.predicted
	}
	return r, nil
}

// Together does some things in order, or at once if there are several workers.
func Together(workers int, work ...func()) {
	p := pool.New(min(workers, len(work)))
	defer p.Close()
	p.Run(len(work), pool.Func(func(task, _ int) { work[task]() }))
}

// Rows returns the number of training rows.
func (r *Result) Rows() int { return len(r.job.train.Labels) }

// Classes returns the classes that the model will know.
func (j *Job) Classes() []string { return slices.Clone(j.train.Classes) }

// Encoder returns the one that was learnt from the tables.
func (j *Job) Encoder() *dataset.Encoder { return j.encoder }
