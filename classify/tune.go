package classify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/classify/internal/groups"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/merge"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// Tuning is the result of [Tune].
type Tuning struct {
	Summary
	// Penalties has the chosen model's coefficient of ‖Wⱼ‖² for each feature, in
	// an objective whose loss is a mean over the rows.
	Penalties []float64

	// For Options.From.
	end   *tuned // of the chosen stage
	basis *expand.Basis
}

// checkStart reports why Tune cannot start from r on the given rows.
func (r *Tuning) checkStart(train dataset.Set) error {
	_, features := train.X.Dims()
	switch {
	case r == nil:
	case r.end == nil || r.Model == nil:
		return errors.New("classify: Options.From is not a result of Tune")
	case r.Model.Features() != features:
		return fmt.Errorf("classify: Options.From was tuned on %d features, but the training rows have %d", r.Model.Features(), features)
	case !slices.Equal(r.end.classes, train.Classes):
		return fmt.Errorf("classify: Options.From was tuned on the classes %q, but the training rows list %q; see dataset.Set.WithClasses", r.end.classes, train.Classes)
	}
	return nil
}

// Tune trains a classifier with a learnt penalty for each feature. If val is the
// zero Set, it takes 30% of train in its place. Otherwise the two must have the
// same features and Classes. Copies of a row, and the rows of one of [Options.Groups],
// are held out together. So validation rows whose group is in train do not validate,
// and if that is most of them, val counts as more training rows.
//
// Bilevel optimisation runs three times, each from where the last ended: on one
// penalty for all features, on a curve that ties a feature's penalty to its size
// and relevance, and on every penalty freely. A third of the validation rows is
// held out from all three. It stops each run and chooses among them: a later run
// wins only if its loss is lower by more than one standard error. With
// [Options.From], only the run that won before is made.
func Tune(ctx context.Context, train, val dataset.Set, o Options) (result *Tuning, err error) {
	start, w := time.Now(), &watcher{ctx: ctx, device: o.Device}
	t := &tuner{Options: o, watcher: w, pool: pool.New(o.Workers)}
	defer t.pool.Close()
	train, val = w.screened(train, t.pool), w.screened(val, t.pool)
	if err := o.check("training", train, train); err != nil {
		return nil, err
	}
	if err := o.From.checkStart(train); err != nil {
		return nil, err
	}
	if val.X != nil {
		if err := o.check("validation", val, train); err != nil {
			return nil, err
		}
	}
	train, val = w.marked(train, true), w.marked(val, true)
	_, group, err := o.grouping(train, val, t.pool)
	if err != nil {
		return nil, cmp.Or(w.err, err)
	}
	unseen := unseenRows(group, len(train.Labels))
	if len(unseen) < len(val.Labels)/2 || groups.Count(groups.Of(pick(group, unseen))) < 2 {
		if val.X != nil && !o.NoRefit {
			train = w.marked(dataset.Concat(train, val), true)
		}
		val = dataset.Set{}
	}
	if o.From != nil {
		t.basis = o.From.basis
	} else if t.basis, err = chooseBasis(ctx, train, group[:len(train.Labels)], o, t.pool, &t.Summary); err != nil {
		return nil, err
	}
	train, val = w.expanded(t.basis, train, t.pool), w.expanded(t.basis, val, t.pool)
	all, rows := train, [][]int(nil)
	if val.X == nil {
		rows = groups.Divide(group[:len(all.Labels)], all.Labels, o.Seed, (1-trainShare)*tuningUpperShare, (1-trainShare)*(1-tuningUpperShare), trainShare)
		train, val = w.toMerge(all, rows[2]), all
	} else {
		for k := range unseen {
			unseen[k] -= len(train.Labels)
		}
		rows = groups.Divide(groups.Of(pick(group[len(train.Labels):], unseen)), pick(val.Labels, unseen), o.Seed, tuningUpperShare, 1-tuningUpperShare)
		if rows[0], rows[1] = pick(unseen, rows[0]), pick(unseen, rows[1]); !o.NoRefit {
			all = w.set(dataset.Concat(train, val))
		}
	}
	err = t.run(ctx, all, train, w.toMerge(val, rows[0]), w.toMerge(val, rows[1]))
	if err = cmp.Or(w.err, err); err != nil {
		return nil, err
	}
	t.Elapsed = time.Since(start)
	return new(t.Tuning), nil // a copy, which does not keep From and its forerunners alive
}

type tuner struct {
	Options
	Tuning
	watcher *watcher
	pool    *pool.Pool
}

// unseenRows returns the rows from first on whose group has no earlier one.
func unseenRows(group []int, first int) (rows []int) {
	for i := first; i < len(group); i++ {
		if group[i] >= first {
			rows = append(rows, i)
		}
	}
	return rows
}

// A tuned is the outcome of one stage.
type tuned struct {
	stage    int
	classes  []string
	features int
	groups   *merge.Groups // of those, to which x and y refer
	x, y     []float64     // of a curveProblem
	losses   []float64     // of the held-out rows
}

// on returns a copy of t for another merging of the features.
func (t tuned) on(g *merge.Groups, workers *pool.Pool) tuned {
	if deviations := 1 + curveTerms; len(t.x) > deviations {
		t.x = slices.Concat(t.x[:deviations], merge.Means(g, t.groups, t.features, t.x[deviations:]))
	}
	t.y, t.groups = merge.Weights(g, t.groups, t.features, t.y, workers), g
	return t
}

const (
	// trainShare is the share of the rows for training when there is no validation set.
	trainShare = 0.7
	// tuningUpperShare is the share of the validation rows in the upper objective.
	// The rest both stops the stages and chooses among them.
	tuningUpperShare = 2.0 / 3
	// stageRadius is how far a logarithmic penalty may move in a stage: a factor
	// of 20. It keeps one long step from a penalty so small that solves crawl.
	stageRadius = 3
	// The less a move gains, the more accurate the solves that the solver needs to
	// verify it. So a stage ends with the first kept move that does not lower the held-out
	// loss by stageGain of itself.
	stagePatience, stageGain = 1, 0.005
	// refitTolerance is the factor by which the last training shrinks the gradient.
	// It can be loose, since it starts from the chosen stage's classifier.
	refitTolerance = 0.01
	// The last training takes about a fifth of the search's products. After a search of under
	// briefSearch, that is too few to repay a copy of the rows in float32.
	briefSearch = 60
)

// stages holds each stage's limit on iterations, the size of a modest change in its
// variables, which are all logarithms, and any limit on a move in those units.
var stages = [...]struct {
	name           string
	iters          int
	scale, maxMove float64
}{
	// Two moves have most of the gain, and the next stage moves both variables on.
	{"one penalty for all", 3, 0.5, 0},
	// A coefficient multiplies terms of several units for the outlying features. One
	// long move leaves them all but free of penalty, and its solves cost as much as the job.
	{"penalties on a curve", 7, 0.25, 2},
	// The held-out rows soon end this one, unless a few features matter greatly.
	{"a penalty for each feature", 12, 0.5, 0},
}

func (t *tuner) run(ctx context.Context, all, train, upper, held dataset.Set) error {
	var best tuned
	// Once they are merged, the rows themselves are let go.
	labelled, upperRows := dataset.Set{Labels: train.Labels, Classes: train.Classes}, len(upper.Labels)
	err := t.with(train, upper, func(task *tasks.FeatureReg, c *curve) (err error) {
		if best, err = t.search(ctx, c.problem(task, len(labelled.Labels), upperRows), held); err == nil && t.NoRefit {
			t.finish(labelled, c, best)
		}
		return err
	})
	if err != nil || t.NoRefit {
		return err
	}
	t.report("training the final model", 0.85)
	t.watcher.brief = t.From == nil && t.Stats.HVPs < briefSearch
	return t.with(all, t.watcher.subset(all, []int{0}), func(task *tasks.FeatureReg, c *curve) error {
		best = best.on(c.groups, t.pool)
		err := bilevel.SolveLower(ctx, task, c.logPenalties(slices.Clone(c.basis[0]), best.x), best.y, refitTolerance)
		t.finish(all, c, best)
		return err
	})
}

// with calls use on the task of two sets.
func (t *tuner) with(train, val dataset.Set, use func(*tasks.FeatureReg, *curve) error) error {
	// A prior on the weights stays the same as rows are added, so its share of a
	// mean over the rows falls.
	penalty := tasks.Penalty{Coefficient: 1 / float64(len(train.Labels)), Exp: true, Bias: true}
	g, labels, classes := merge.New(train.X, t.pool), train.Labels, len(train.Classes)
	config := t.config(t.watcher)
	if t.logistic(classes) {
		config.Device, penalty.Coefficient = pass.Logistic{Device: t.watcher}, penalty.Coefficient/2
	}
	task, err := tasks.NewFeatureReg(t.watcher.screened(g.Set(train, t.pool), t.pool), g.Set(val, t.pool), penalty, config)
	if err != nil {
		return err
	}
	err = use(task, newCurve(task, penalty.Coefficient, g, labels, classes, t.pool))
	t.Passes += task.Passes()
	return finish(task, err)
}

func (t *tuner) finish(rows dataset.Set, c *curve, from tuned) {
	zeta := c.logPenalties(slices.Clone(c.basis[0]), from.x)
	t.pool.Split(len(zeta), taskFeatures, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			zeta[j] = math.Exp(zeta[j]) / float64(len(rows.Labels))
		}
	})
	t.Penalties = merge.Means(nil, c.groups, from.features, zeta)
	y := merge.Weights(nil, c.groups, from.features, from.y, t.pool)
	if vec.Scale(y, math.Exp(from.x[0]), y); t.logistic(len(rows.Classes)) {
		y = twoColumns(y)
	}
	t.Model = expandedModel(rows.Classes, y, t.basis)
	t.Penalties = t.Penalties[:t.Model.Features()]
}

// search runs the three stages and returns the best. A later one must lead by a
// standard error, since with few held-out rows it would often win by luck.
func (t *tuner) search(ctx context.Context, p *curveProblem, held dataset.Set) (best tuned, err error) {
	scorer, err := p.task.NewScorer(p.curve.groups.Set(held, t.pool))
	if err != nil {
		return best, err
	}
	t.HeldOut = len(held.Labels)
	_, features := held.X.Dims()
	d := earlyStopping{patience: stagePatience, gain: stageGain}
	d.score = func(x, y []float64) (loss, accuracy float64) { return scorer.Score(p.classifier(x, y)) }
	last, first, end := tuned{x: p.start[:2], classes: slices.Clone(held.Classes), features: features, groups: p.curve.groups}, 0, len(stages)
	if t.From != nil {
		if last = t.From.end.on(p.curve.groups, t.pool); t.logistic(len(held.Classes)) {
			last.y = oneColumn(last.y)
		}
		first, end = last.stage, last.stage+1
	}
	for stage := first; stage < end; stage++ {
		s := stages[stage]
		nx := [...]int{2, 1 + curveTerms, curveTerms + len(p.curve.basis[0])}[stage]
		if d.problem, err = p.pose(nx); err != nil {
			return best, err
		}
		d.iters, d.scale, d.maxMove = s.iters, slices.Repeat([]float64{s.scale}, nx), s.maxMove
		d.interim = stage < end-1
		x := append(slices.Clone(last.x), make([]float64, nx-len(last.x))...)
		d.bounds, d.progress = within(x, stageRadius), func(done float64) { t.report(s.name, 0.84*(float64(stage-first)+done)/float64(end-first)) }
		if stage == 2 { // the curve's gradient would drown that of the deviations
			copy(d.bounds.Min, x[:1+curveTerms])
			copy(d.bounds.Max, x[:1+curveTerms])
		}
		if last.x, last.y, err = d.run(ctx, x, last.y, &t.Summary); err != nil {
			return best, err
		}
		y := p.classifier(last.x, last.y)
		prob, k := scorer.Probabilities(y), len(held.Classes)
		last.stage, last.losses = stage, nil
		for i, label := range held.Labels {
			last.losses = append(last.losses, -math.Log(prob[i*k+label]))
		}
		loss, accuracy := scorer.Score(y)
		t.Candidates = append(t.Candidates, Candidate{s.name, accuracy, loss})
		if stage == first || zScore(last.losses, best.losses) > 1 {
			best, t.Chosen = last, stage-first
		}
	}
	t.end = new(best)
	if t.end.losses = nil; t.logistic(len(held.Classes)) { // the next job may have a Device
		t.end.y = twoColumns(best.y)
	}
	return best, nil
}
