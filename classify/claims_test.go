package classify

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
)

// A population is like that of clusters, with any shares of the classes.
type population struct {
	rng    *rand.Rand
	cols   int
	gap    float64
	shares []float64 // which need not sum to 1
}

func (p population) draw(rows int) dataset.Set {
	x := dataset.Dense{Rows: rows, Cols: p.cols, Stride: p.cols, Data: testkit.Normal(p.rng, rows*p.cols)}
	s := dataset.Set{X: x}
	for i := range rows {
		class, u := 0, p.rng.Float64()*mean(p.shares)*float64(len(p.shares))
		for ; class < len(p.shares)-1 && u > p.shares[class]; class++ {
			u -= p.shares[class]
		}
		s.Labels, x.Data[i*p.cols+class] = append(s.Labels, class), x.Data[i*p.cols+class]+p.gap
	}
	for class := range p.shares {
		s.Classes = append(s.Classes, strconv.Itoa(class))
	}
	return s
}

func corrupted(s dataset.Set, share float64) dataset.Set {
	s.Labels = dataset.Corrupt(s.Labels, len(s.Classes), share, 1)
	return s
}

func mustClean(t *testing.T, noisy, trusted dataset.Set, o Options) *Cleaning {
	t.Helper()
	c, err := Clean(t.Context(), noisy, trusted, o)
	require.NoError(t, err)
	for i, v := range c.Rows {
		require.Equal(t, v.Score < 0.5, v.Issue, "row %d", i)
	}
	return c
}

func (c *Cleaning) flagged() (n int) {
	for _, v := range c.Rows {
		if v.Issue {
			n++
		}
	}
	return n
}

func (c *Cleaning) suspects() []int {
	order := span(0, len(c.Rows))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(c.Rows[a].Score, c.Rows[b].Score) })
	return order
}

func accuracyOn(m *Model, s dataset.Set) float64 {
	_, accuracy := m.Evaluate(s)
	return accuracy
}

func TestRightLabelsAreNotFlagged(t *testing.T) {
	for seed := range uint64(30) {
		p := population{rng: testkit.Rand(seed), cols: 4 + int(seed%3)*3, gap: 0.2 + 0.12*float64(seed)}
		for range 2 + seed%3 {
			p.shares = append(p.shares, math.Exp(float64(seed%4)*p.rng.Float64()))
		}
		s := p.draw(400 + 100*int(seed%7))
		c := mustClean(t, s, dataset.Set{}, Options{})
		assert.Less(t, 100*c.flagged(), len(s.Labels), "seed %d", seed)
		assert.True(t, c.Noise.Low == 0 && c.Noise.High == 1, "seed %d: %+v", seed, c.Noise)
	}
}

func TestARareClassIsNeitherFlaggedNorPredictedTooOften(t *testing.T) {
	s := population{testkit.Rand(1), 8, 1, []float64{98, 2}}.draw(2000)
	c := mustClean(t, s, dataset.Set{}, Options{})
	assert.Less(t, c.flagged(), 10)
	rare, agree := 0, 0.0
	for i, v := range c.Rows {
		if rare += v.Predicted; v.Predicted == s.Labels[i] {
			agree += 1 / float64(len(c.Rows))
		}
	}
	assert.Less(t, rare, 15)
	assert.InDelta(t, c.Candidates[c.Chosen].Accuracy, agree, 1e-9, "the heat map and the table agree")
}

// In both, every class is equally impure all over. Only the categories have a reason to leave a gap.
func TestTightClustersShowErrorsButCategoriesDoNot(t *testing.T) {
	s := population{testkit.Rand(1), 3, 30, []float64{1, 2}}.draw(500)
	noisy := corrupted(s, 0.2)
	assert.Equal(t, 1.0, f1(mustClean(t, noisy, dataset.Set{}, Options{}).Rows, noisy.Labels, s.Labels))
	for i, class := range s.Labels {
		copy(s.X.(dataset.Dense).Data[3*i:], []float64{float64(class), float64(1 - class)})
	}
	c := mustClean(t, noisy, dataset.Set{}, Options{})
	assert.Zero(t, c.flagged())
	assert.True(t, c.Noise.Unclear)

	for i, class := range s.Labels { // a few tiers
		copy(s.X.(dataset.Dense).Data[3*i:], []float64{float64(40*class + i%2), 0})
	}
	assert.Zero(t, mustClean(t, noisy, dataset.Set{}, Options{}).flagged())
}

func TestTrustedRowsDoNoHarm(t *testing.T) {
	for seed := range uint64(8) {
		p := population{testkit.Rand(seed), 6, 1 + 0.3*float64(seed), []float64{9, 1, 4}[:2+seed%2]}
		truth, test := p.draw(600), p.draw(3000)
		noisy := corrupted(truth, 0.1*float64(seed/2%2))
		first := mustClean(t, noisy, dataset.Set{}, Options{})
		top, rest := first.suspects()[:60], first.suspects()[60:]
		even := p
		even.shares = slices.Repeat([]float64{1}, len(p.shares))
		for name, c := range map[string]struct {
			rows    []int
			trusted dataset.Set
		}{
			"balanced":               {span(0, 600), even.draw(100)},
			"suspects, taken out":    {rest, truth.Subset(top)},
			"suspects, left in":      {span(0, 600), truth.Subset(top)},
			"at random, and left in": {span(0, 600), truth.Subset(span(0, 80))},
		} {
			got := mustClean(t, noisy.Subset(c.rows), c.trusted, Options{})
			var wrong, net float64 // the false flags less the true
			for at, i := range c.rows {
				sign := 1.0
				if noisy.Labels[i] != truth.Labels[i] {
					wrong, sign = wrong+1/float64(len(c.rows)), -1
				}
				if got.Rows[at].Issue {
					net += sign
				}
			}
			assert.Less(t, net, 6.0, "seed %d, %s", seed, name)
			assert.True(t, got.Noise.Low <= wrong+1e-9 && wrong <= got.Noise.High, "seed %d, %s: %+v for %.3f", seed, name, got.Noise, wrong)
			assert.Greater(t, accuracyOn(got.Model, test), accuracyOn(first.Model, test)-0.015, "seed %d, %s", seed, name)
		}
	}
}

// Those who trust only the rows that they found right, or note only their corrections, must not move the estimate.
func TestOneSidedChecksCalibrateNothing(t *testing.T) {
	truth := population{testkit.Rand(1), 5, 4, []float64{1, 1, 1}}.draw(600)
	noisy, o := corrupted(truth, 0.2), Options{Reviewed: slices.Repeat([]int{-1}, 600)}
	var right []int
	for i := range 150 {
		if noisy.Labels[i] == truth.Labels[i] {
			right = append(right, i)
		} else {
			o.Reviewed[i] = truth.Labels[i]
		}
	}
	for _, c := range []*Cleaning{mustClean(t, noisy, truth.Subset(right), Options{}), mustClean(t, noisy, dataset.Set{}, o)} {
		assert.InDelta(t, 0.2, c.Noise.Share, 0.04)
		assert.Greater(t, f1(c.Rows, noisy.Labels, truth.Labels), 0.93)
	}
}

// The classes overlap so much that only reviewed rows can show the errors.
func TestReviewingCalibratesTheScores(t *testing.T) {
	truth := population{testkit.Rand(0), 4, 1, []float64{1, 1}}.draw(800)
	noisy := corrupted(truth, 0.2)
	first := mustClean(t, noisy, dataset.Set{}, Options{})
	require.Less(t, first.Noise.Share, 0.08)
	for name, rows := range map[string][]int{"suspects": first.suspects()[:100], "at random": span(0, 100)} {
		o := Options{Reviewed: slices.Repeat([]int{-1}, 800)}
		for _, i := range rows {
			o.Reviewed[i] = truth.Labels[i]
		}
		c := mustClean(t, noisy, dataset.Set{}, o)
		assert.InDelta(t, 0.2, c.Noise.Share, 0.08, name)
		assert.True(t, c.Noise.Low > 0.01 && c.Noise.Low < 0.2 && c.Noise.High > 0.2, "%s: %+v", name, c.Noise)
		assert.Equal(t, name == "at random", c.Noise.High < 0.5, name)
		for _, i := range rows {
			wrong := noisy.Labels[i] != truth.Labels[i]
			assert.True(t, c.Rows[i].Checked && c.Rows[i].Issue == wrong && c.Rows[i].Predicted == truth.Labels[i], name)
		}
	}
	_, err := Clean(t.Context(), noisy, dataset.Set{}, Options{Reviewed: slices.Repeat([]int{2}, 800)})
	assert.ErrorContains(t, err, "Options.Reviewed[0] is 2")
}

// The first run believes in no errors, so its scores are flat. That must not spread the suspects' fate to all.
func TestSuspectsThatAreAllWrongCondemnNoOthers(t *testing.T) {
	for seed := range uint64(6) {
		truth := population{testkit.Rand(seed), 6, 2, []float64{1, 1}}.draw(250)
		noisy, o := corrupted(truth, 0.28), Options{Reviewed: slices.Repeat([]int{-1}, 250)}
		for _, i := range mustClean(t, noisy, dataset.Set{}, Options{}).suspects()[:35] {
			o.Reviewed[i] = truth.Labels[i]
		}
		c := mustClean(t, noisy, dataset.Set{}, o)
		assert.Less(t, c.Noise.Share, 0.45, "seed %d", seed)
		assert.Less(t, c.flagged(), 95, "seed %d", seed)
	}
}

func TestReviewedLabelsAreTrainedOn(t *testing.T) {
	truth := population{testkit.Rand(1), 3, 4, []float64{1, 1}}.draw(100)
	noisy := truth
	noisy.Labels = slices.Repeat([]int{0, 1}, 50)
	c := mustClean(t, noisy, dataset.Set{}, Options{Reviewed: truth.Labels})
	assert.Greater(t, accuracyOn(c.Model, truth), 0.97)
	assert.True(t, c.Noise.Low == c.Noise.Share && c.Noise.High == c.Noise.Share, "%+v", c.Noise)
}

func TestCopiesChangeNoVerdict(t *testing.T) {
	once := corrupted(population{testkit.Rand(1), 40, 5, []float64{1, 1, 1}}.draw(90), 0.12)
	want := mustClean(t, once, dataset.Set{}, Options{})
	require.Greater(t, want.flagged(), 5)
	got := mustClean(t, once.Subset(slices.Repeat(span(0, 90), 3)), dataset.Set{}, Options{})
	assert.Equal(t, slices.Repeat(want.Rows, 3), got.Rows)
}

func TestEqualRowsDoNotChainAllGroupsIntoOne(t *testing.T) {
	var rows, patients []int
	for i := range 200 { // each patient shares a row with the next
		rows, patients = append(rows, (i+1)/2), append(patients, i/2)
	}
	train := population{testkit.Rand(1), 5, 2, []float64{1, 1}}.draw(101).Subset(rows)
	_, group, err := Options{Groups: patients}.grouping(train, dataset.Set{}, pool.New(1))
	require.NoError(t, err)
	assert.Equal(t, []int{0, 0, 2, 2, 4, 4}, group[:6])
}

// There are more features than rows that differ, so a classifier can learn those by heart.
func TestHeldOutRowsAreUnseen(t *testing.T) {
	p := population{testkit.Rand(1), 150, 0.5, []float64{1, 1}}
	distinct, ids := p.draw(100), slices.Repeat(span(0, 100), 5)
	copies, visits := distinct.Subset(ids), distinct.Subset(ids)
	for i := range visits.X.(dataset.Dense).Data {
		visits.X.(dataset.Dense).Data[i] += 0.05 * p.rng.NormFloat64()
	}
	for name, c := range map[string]struct {
		train, val dataset.Set
		groups     []int
	}{
		"copies":             {train: copies},
		"visits":             {train: visits, groups: ids},
		"jittered copies":    {train: visits},
		"copies to validate": {train: distinct, val: distinct},
		"visits to validate": {train: visits, val: dataset.Concat(distinct.Subset(span(0, 40)), p.draw(60)), groups: slices.Concat(ids, span(0, 40), span(100, 160))},
	} {
		o := Options{Groups: c.groups, Expand: true}
		r, err := Tune(t.Context(), c.train, c.val, o)
		require.NoError(t, err)
		assert.Greater(t, r.Candidates[r.Chosen].Loss, 0.4, name) // and under 0.01 on rows that were seen
		if c.val.X == nil {
			cleaning := mustClean(t, c.train, c.val, o)
			assert.Less(t, cleaning.Candidates[cleaning.Chosen].Accuracy, 0.75, name)
			assert.Less(t, cleaning.flagged(), 6, name)
		}
	}
	_, err := Tune(t.Context(), visits, dataset.Set{}, Options{Groups: make([]int, 500)})
	assert.ErrorContains(t, err, "too few groups")
	_, err = Tune(t.Context(), visits, dataset.Set{}, Options{Groups: ids[1:]})
	assert.ErrorContains(t, err, "499 numbers")
}
