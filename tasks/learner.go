package tasks

import (
	"errors"
	"fmt"
	"slices"
	"time"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// learner is what the two learning tasks share. The lower objective is the
// weighted, penalised loss on the training rows, and the upper one the mean
// loss on the validation rows. The tasks differ in what x controls.
type learner struct {
	model
	offer
	pair
	problem    *ad.Problem
	pool       *pool.Pool
	train, val *lower.Objective
	opened     []pass.Pass // those two's, and the Scorers'
	rows       int         // of the training set
	valRows    int
	editors    [2]*pass.Editor // of train and val, made on first use
	replaced   int             // training rows, since the energies were measured
}

type (
	offer = engine.Offer
	pair  = lower.Pair
)

func newLearner(train, val dataset.Set, bias bool, c Config) (*learner, error) {
	m, err := newModel(train, bias, c)
	if err != nil {
		return nil, err
	}
	l := &learner{model: m, pool: pool.New(c.Workers), rows: len(train.Labels), valRows: len(val.Labels)}
	if l.train, _, err = l.open(trainingRole, train); err == nil {
		l.val, _, err = l.open("validation", val)
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.pair = lower.NewPair(l.train, l.val)
	return l, nil
}

// pose gives a task its lower objective. After an error the task is closed.
func (l *learner) pose(task bilevel.Problem, nx int, g func(x, y ad.Expr) ad.Expr) (err error) {
	f := func(_, y ad.Expr) ad.Expr { return ad.Loss(l.val, y, ad.Expr{}, ad.Expr{}) }
	if l.problem, err = ad.NewProblem(nx, l.size(), f, g); err != nil {
		return errors.Join(fmt.Errorf("tasks: %w", err), l.Close())
	}
	l.offer = engine.NewOffer(task, l.train.Engine)
	return nil
}

// open returns the mean loss over the rows of s, and those rows with their labels
// as the model numbers them. Only the training rows have a ridge.
func (l *learner) open(role string, s dataset.Set) (*lower.Objective, pass.Spec, error) {
	spec, err := l.spec(role, s)
	if err != nil {
		return nil, spec, err
	}
	work := fmt.Sprintf("the %s set of %d rows × %d features × %d classes", role, len(s.Labels), l.features, len(l.classes))
	if err := checkRoom(work, spec.Bytes()/8); err != nil {
		return nil, spec, err
	}
	spec.ForwardOnly = role == testRole
	var p pass.Pass
	if device := l.config.Device; device == nil {
		p = pass.New(spec, l.pool)
	} else if p, err = device.Open(spec, l.pool); err != nil {
		return nil, spec, fmt.Errorf("tasks: %s set: %w", role, err)
	}
	l.opened = append(l.opened, p)
	// Only a pass that spans several processes has a clock. Any other would take
	// the rows that a Share lacks for zeros.
	_, spans := p.(bilevel.Clock)
	if _, shared := s.X.(dataset.Share); shared && !spans {
		return nil, spec, fmt.Errorf("tasks: %s set: a dataset.Share needs the Device of package cluster", role)
	}
	o := lower.New(p, spec, l.pool)
	if role != trainingRole {
		o.Ridge = nil
	}
	return o, spec, nil
}

// Dims returns the lengths of x and y.
func (l *learner) Dims() (nx, ny int) { return l.problem.Dims() }

// Upper returns the mean loss on the validation rows, which does not depend on x.
func (l *learner) Upper(gradX, gradY, x, y []float64) float64 {
	l.check(gradX, gradY, x, y)
	return l.problem.Upper(gradX, gradY, x, y)
}

// Lower returns g and writes ∇y g.
func (l *learner) Lower(gradY, x, y []float64) float64 {
	l.check(nil, gradY, x, y)
	return l.problem.Lower(gradY, x, y)
}

// LowerGradX writes ∇x g.
func (l *learner) LowerGradX(gradX, x, y []float64) {
	l.check(gradX, nil, x, y)
	l.problem.LowerGradX(gradX, x, y)
}

// Linearize computes the class probabilities that all products at (x, y) share.
func (l *learner) Linearize(x, y []float64) bilevel.Curvature {
	l.check(nil, nil, x, y)
	return l.problem.Linearize(x, y)
}

// Regrade makes the task a [bilevel.Regrader].
func (l *learner) Regrade(gradY, x []float64) {
	l.check(nil, nil, x, gradY)
	l.train.Engine.Regrader.Regrade(gradY, x)
}

// Batch makes the task a [github.com/lancbio/lancbio/bilevel.Batcher]. A batch
// is a run of consecutive rows, which is read as fast as the whole set, so
// shuffle rows that are in a meaningful order. The estimates are unbiased.
func (l *learner) Batch(size int, draw uint64) { l.problem.Batch(size, draw) }

// Passes returns the work done so far in data passes. A pass is a product with
// a data matrix and one with its transpose; either alone counts as half.
// A pass over a mini-batch counts as one.
func (l *learner) Passes() float64 { return float64(l.train.Halves+l.val.Halves) / 2 }

// Energies returns the mean square of each feature over the training rows, and
// then 1 for the bias if there is one. A penalty matters in proportion to it.
func (l *learner) Energies() []float64 {
	energies := slices.Clone(l.train.Energies())
	if l.replaced > 0 { // asking must not change when the preconditioner is rescaled
		l.train.Pass().Energies(energies)
	}
	return energies
}

// Precondition makes the task a [bilevel.Preconditioner].
// The first call studies the training data, in a few passes.
func (l *learner) Precondition(dst, r []float64) {
	if len(dst) != l.size() || len(r) != l.size() {
		panic(wrongLength)
	}
	l.train.Precondition(dst, r)
}

// Err returns the failure of the task's Device, if it has failed. The task's
// results are NaN from then on.
func (l *learner) Err() error {
	for _, p := range l.opened {
		if err := p.Err(); err != nil {
			return err
		}
	}
	return nil
}

// Now makes the task a [bilevel.Clock]. It is [time.Now], unless the Device
// spans several processes, which then share one time.
func (l *learner) Now() time.Time { return l.problem.Now() }

// Close stops the task's goroutines, and releases what it and its Scorers hold
// on a Device.
func (l *learner) Close() (err error) {
	for _, p := range l.opened {
		err = errors.Join(err, p.Close())
	}
	l.opened = nil
	l.pool.Close()
	return err
}

// check panics if a length is wrong. The gradients may be nil.
func (l *learner) check(gradX, gradY, x, y []float64) {
	nx, ny := l.Dims()
	if len(x) != nx || len(y) != ny || gradX != nil && len(gradX) != nx || gradY != nil && len(gradY) != ny {
		panic(wrongLength)
	}
}

const wrongLength = "tasks: slice length does not match Dims"
