package tasks

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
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
	pool       *pool.Pool
	now        func() time.Time
	train, val pass.Pass
	opened     []pass.Pass // those two, and the Scorers'
	lower      *lower.Objective
	rows       int // of the training set
	valRows    int
	x          []float64 // the last x seen
	seen       bool
	editors    [2]*pass.Editor // of train and val, made on first use
	replaced   int             // training rows, since the energies were measured
}

type offer = engine.Offer

func newLearner(train, val dataset.Set, bias bool, c Config) (*learner, error) {
	m, err := newModel(train, bias, c)
	if err != nil {
		return nil, err
	}
	l := &learner{model: m, pool: pool.New(c.Workers), now: time.Now, rows: len(train.Labels), valRows: len(val.Labels)}
	var spec pass.Spec
	if l.train, spec, err = l.open(trainingRole, train); err == nil {
		l.val, _, err = l.open("validation", val)
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.lower = lower.New(l.train, spec, l.pool)
	return l, nil
}

// open returns a pass whose loss is the mean over the rows of s, and those
// rows with their labels as the model numbers them.
func (l *learner) open(role string, s dataset.Set) (pass.Pass, pass.Spec, error) {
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
	clock, spans := p.(bilevel.Clock)
	if spans {
		l.now = clock.Now
	} else if _, shared := s.X.(dataset.Share); shared {
		return nil, spec, fmt.Errorf("tasks: %s set: a dataset.Share needs the Device of package cluster", role)
	}
	p.Weigh(slices.Repeat([]float64{1 / float64(len(s.Labels))}, len(s.Labels)))
	return p, spec, nil
}

// Dims returns the lengths of x and y.
func (l *learner) Dims() (nx, ny int) { return len(l.x), l.size() }

// Upper returns the mean loss on the validation rows, which does not depend on x.
func (l *learner) Upper(gradX, gradY, x, y []float64) float64 {
	l.check(x, y)
	l.checkGradients(gradX, gradY)
	kernel.Clear(gradX)
	if l.lower.Halves++; gradY != nil {
		l.lower.Halves++
	}
	return l.val.Loss(gradY, y, nil)
}

// Batch makes the task a [github.com/lancbio/lancbio/bilevel.Batcher]. A batch
// is a run of consecutive rows, which is read as fast as the whole set, so
// shuffle rows that are in a meaningful order. The estimates are unbiased.
func (l *learner) Batch(size int, draw uint64) {
	l.lower.Window(window(l.rows, size, uint32(draw)))
	l.val.Window(window(l.valRows, size, uint32(draw>>32)))
}

// window cuts n rows into runs of the given size, and returns the one that
// holds a random row. A short last run is thus drawn less often.
func window(n, size int, draw uint32) (lo, hi int) {
	if size <= 0 || size >= n {
		return 0, n
	}
	lo = int(uint64(draw)*uint64(n)>>32) / size * size
	return lo, min(lo+size, n)
}

// Passes returns the work done so far in data passes. A pass is a product with
// a data matrix and one with its transpose; either alone counts as half.
// A pass over a mini-batch counts as one.
func (l *learner) Passes() float64 { return float64(l.lower.Halves) / 2 }

// Energies returns the mean square of each feature over the training rows, and
// then 1 for the bias if there is one. A penalty matters in proportion to it.
func (l *learner) Energies() []float64 {
	energies := slices.Clone(l.lower.Energies())
	if l.replaced > 0 { // asking must not change when the preconditioner is rescaled
		l.train.Energies(energies)
	}
	return energies
}

// Precondition makes the task a [bilevel.Preconditioner].
// The first call studies the training data, in a few passes.
func (l *learner) Precondition(dst, r []float64) {
	l.check(l.x, dst)
	l.check(l.x, r)
	l.lower.Precondition(dst, r)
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
func (l *learner) Now() time.Time { return l.now() }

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

// moved records x and reports whether it differs from the last one.
func (l *learner) moved(x []float64) bool {
	if l.seen && l.lower.Engine.Equal(l.x, x) {
		return false
	}
	l.lower.Engine.Copy(l.x, x)
	l.seen = true
	return true
}

func (l *learner) loss(grad, y []float64) float64 {
	l.checkGradients(nil, grad)
	return l.lower.Loss(grad, y)
}

func (l *learner) hessVec(dst, v []float64) {
	l.check(l.x, dst)
	l.check(l.x, v)
	l.lower.MulVec(dst, v)
}

func (l *learner) regrade(grad []float64) {
	l.check(l.x, grad)
	l.lower.RegradeAt(grad, l.lower.Y())
}

func (l *learner) check(x, y []float64) {
	if len(x) != len(l.x) || len(y) != l.size() {
		panic(wrongLength)
	}
}

func (l *learner) checkGradients(gradX, gradY []float64) {
	if gradX != nil && len(gradX) != len(l.x) || gradY != nil && len(gradY) != l.size() {
		panic(wrongLength)
	}
}

const wrongLength = "tasks: slice length does not match Dims"
