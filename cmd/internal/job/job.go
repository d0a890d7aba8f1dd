// Package job takes a user's tables through [classify.Clean] or [classify.Tune],
// and puts what they find into words, tables and charts.
package job

import (
	"context"
	"errors"
	"slices"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// Tables are the inputs of a job.
type Tables struct {
	Train *dataset.Table
	// Val holds the validation rows, on which the upper level is judged. Clean needs
	// them, as its trusted rows. Tune can do without.
	Val *dataset.Table
	// Test may be nil. It only scores the finished model.
	Test *dataset.Table
}

// A Job holds encoded rows, ready to train on.
type Job struct {
	encoder          *dataset.Encoder
	train, val, test dataset.Set

	// What the report needs besides.
	given      []string // the training labels as the user wrote them
	source     source
	testTable  *dataset.Table
	deviations []float64 // of the training features, once the rows are shared out
}

// New encodes the tables. The test rows have no part in the encoder or the
// classes, but a flaw in them is reported now, before any time goes on training.
func New(t Tables) (j *Job, err error) {
	learnFrom := []*dataset.Table{t.Train}
	if t.Val != nil {
		learnFrom = append(learnFrom, t.Val)
	}
	j = &Job{given: t.Train.Labels(), source: t.Train, testTable: t.Test}
	if j.encoder, err = dataset.NewEncoder(learnFrom...); err != nil {
		return nil, err
	}
	classes := dataset.Classes(learnFrom...)
	if j.train, err = t.Train.Set(j.encoder, classes); err != nil {
		return nil, err
	}
	if t.Val != nil {
		if j.val, err = t.Val.Set(j.encoder, classes); err != nil {
			return nil, err
		}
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
	if j.test.X, err = j.encoder.Encode(t.Test); err != nil {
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
	// Test is nil if there were no test rows.
	Test *Score

	job *Job
}

// A Score is how the model does on the test rows.
type Score struct{ Loss, Accuracy float64 }

// Clean finds the wrong labels of the training rows. It needs trusted rows.
func (j *Job) Clean(ctx context.Context, o classify.Options) (*Result, error) {
	c, err := classify.Clean(ctx, j.train, j.val, o)
	if err != nil {
		return nil, err
	}
	return j.finish(&Result{Summary: c.Summary, Task: "clean", Verdicts: c.Rows})
}

// Tune learns a penalty for each feature.
func (j *Job) Tune(ctx context.Context, o classify.Options) (*Result, error) {
	t, err := classify.Tune(ctx, j.train, j.val, o)
	if err != nil {
		return nil, err
	}
	return j.finish(&Result{Summary: t.Summary, Task: "tune"})
}

func (j *Job) finish(r *Result) (_ *Result, err error) {
	if r.Model, err = r.Model.WithEncoder(j.encoder); err != nil {
		return nil, err
	}
	if r.job = j; j.test.X != nil {
		r.Test = new(Score)
		r.Test.Loss, r.Test.Accuracy = r.Model.Evaluate(j.test)
	}
	return r, nil
}

// Rows returns the number of training rows.
func (r *Result) Rows() int { return len(r.job.train.Labels) }

// Classes returns the classes that the model will know.
func (j *Job) Classes() []string { return slices.Clone(j.train.Classes) }
