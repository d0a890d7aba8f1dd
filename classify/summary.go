package classify

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/tasks"
)

// Options configures [Clean] and [Tune]. The zero value is ready to use.
type Options struct {
	// Seed fixes the splits. With one seed the result does not depend on Workers.
	Seed uint64
	// Workers, Float32 and Device are as in [tasks.Config].
	Workers int
	Float32 bool
	Device  tasks.Device
	// Groups, if not nil, has a number for each row of the first set and then of the second.
	// Rows with one number, such as those of one patient, are held out together. So are
	// copies of a row, in any case. [dataset.Groups] gives the numbers of a table.
	Groups []int
	// NoRefit returns the chosen model of Tune as trained on the training rows
	// alone, where by default it is trained again on all rows.
	NoRefit bool
	// From, if not nil, is an earlier result of Tune on the same features and classes.
	// Tune then runs only the stage that won there, from where it ended. From is not
	// changed, and Clean does not read it.
	From *Tuning
	// Expand tries further features on a sample of the rows: steps along each numeric feature,
	// and likenesses to landmarks, whose length scales the bilevel solver learns. A kind is kept
	// only if it wins on held-out rows. The Model then makes them itself, from the features that it
	// is given, and holds no row: its knots and landmarks come from the centres of ten rows or more.
	// Words and rare categories are not expanded. Over 2,048 other features, or a [dataset.Share], stay as they are.
	Expand bool
	// Probabilities, if not nil, has a row of class probabilities for each noisy row, from
	// the caller's own classifier, which must not have been trained on that row. Clean then
	// judges the labels by them. Tune does not read them.
	Probabilities []float64
	// Reviewed, if not nil, has for each noisy row the class that a person has found it to have,
	// or −1 if it is unchecked. The rows may have been picked in any way that looks only at features,
	// given labels and scores. Clean trains on these classes, and calibrates its scores on them.
	Reviewed []int
	// Progress, if not nil, is told the current stage and roughly what share of
	// the whole job is done.
	Progress func(stage string, done float64)
}

func (o Options) config(w *watcher) tasks.Config {
	return tasks.Config{Workers: o.Workers, Float32: o.Float32, Device: w}
}

func (o Options) report(stage string, done float64) {
	if o.Progress != nil {
		o.Progress(stage, done)
	}
}

// Summary is what [Clean] and [Tune] both return.
type Summary struct {
	// Model is Candidates[Chosen], trained again on all the rows it may use.
	Model      *Model
	Candidates []Candidate
	Chosen     int
	// HeldOut is the number of rows behind each candidate's Accuracy.
	HeldOut int
	// Curve follows the bilevel solver, and Stats and Final describe its end.
	Curve []Point
	Stats bilevel.Stats
	Final bilevel.Measurement
	// Passes and Elapsed cover the whole job.
	Passes  float64
	Elapsed time.Duration
}

// A Candidate is one way to train, with its results on rows it was not trained
// on. Loss, the mean negative log-likelihood, is what decides.
type Candidate struct {
	Name           string
	Accuracy, Loss float64
}

// A Point is one iteration of the bilevel solver: its upper objective, and the
// loss and accuracy on rows that neither level sees.
type Point struct {
	Iteration             int
	Upper, Loss, Accuracy float64
}

// finish closes a task, and returns the first thing that went wrong with it. A
// device that failed while scoring has left no error, only NaN.
func finish(task interface {
	bilevel.Failer
	Close() error
}, err error) error {
	return cmp.Or(task.Err(), err, task.Close())
}

// minRows is the fewest rows of a set that can be split.
const minRows = 5

// check reports a set that is invalid, too small, unlike the first, or unfit for o.
func (o Options) check(role string, s, first dataset.Set) error {
	if err := s.Validate(); err != nil {
		return fmt.Errorf("classify: %s rows: %w", role, err)
	}
	rows, cols := s.X.Dims()
	_, want := first.X.Dims()
	switch {
	case rows < minRows:
		return fmt.Errorf("classify: too few %s rows: %d; at least %d are needed to hold some out", role, rows, minRows)
	case cols != want || cols == 0:
		return fmt.Errorf("classify: the %s rows have %d features; all sets need the same number, above zero", role, cols)
	case len(s.Classes) < 2:
		return fmt.Errorf("classify: the %s rows have one class; at least two are needed", role)
	case !slices.Equal(s.Classes, first.Classes):
		return fmt.Errorf("classify: the %s rows list other classes than the rest; see dataset.Set.WithClasses", role)
	}
	if err := cmp.Or(pass.CheckSize(cols, len(s.Classes)), pass.Spec{Set: s, Float32: o.Float32}.CheckSizes()); err != nil {
		return fmt.Errorf("classify: %s rows: %w", role, err)
	}
	if _, shared := s.X.(dataset.Share); shared && o.Device == nil {
		return fmt.Errorf("classify: %s rows: a dataset.Share needs the Device of package cluster", role)
	}
	if o.Workers < 0 {
		return fmt.Errorf("classify: Options.Workers is %d; it must not be negative", o.Workers)
	}
	return nil
}

// zScore returns by how many standard errors the losses a are below the losses b
// of the same rows.
func zScore(a, b []float64) float64 {
	var sum, squares float64
	for i := range a {
		sum += b[i] - a[i]
		squares += (b[i] - a[i]) * (b[i] - a[i])
	}
	return sum / math.Sqrt(max(squares-sum*sum/float64(len(a)), 1e-300))
}

func mean(v []float64) (sum float64) {
	for _, e := range v {
		sum += e
	}
	return sum / float64(len(v))
}

// startingPenalty guesses a good penalty for n rows from the mean squares of the features,
// and then of the bias. It grows with a row's squared norm, so the guess does not depend on the
// features' common scale, and falls as 1/n, as a fixed prior does. The divisor only places the
// start of a search: for rows of unit length it is C = 10 in LIBLINEAR's terms. Rows with more features
// than there are rows can be separated, and solves then crawl under a weak penalty, so they start at C = 5.
func startingPenalty(energies []float64, n int) float64 {
	features, divisor := energies[:len(energies)-1], 20.0
	if len(features) > n {
		divisor = 10
	}
	return cmp.Or(mean(features)*float64(len(features)), 1) / divisor / float64(n)
}

// biasPrior is the penalty on the bias, times the number of rows. It only keeps the
// problem strongly convex, also when a class has no rows.
const biasPrior = 0.01
