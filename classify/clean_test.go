package classify

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/tasks"
)

// clusters returns rows of standard normal noise, in which class c has its
// feature c raised by gap. The features beyond the classes carry no signal.
func clusters(rows, cols, classes int, gap float64, seed uint64) dataset.Set {
	x := dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: testkit.Normal(testkit.Rand(seed), rows*cols)}
	s := dataset.Set{X: x}
	for i := range rows {
		s.Labels = append(s.Labels, i%classes)
		x.Data[i*cols+i%classes] += gap
	}
	for c := range classes {
		s.Classes = append(s.Classes, strconv.Itoa(c))
	}
	return s
}

func TestCleanFindsWrongLabels(t *testing.T) {
	trusted, test := clusters(48, 6, 4, 4.5, 2), clusters(800, 6, 4, 4.5, 3)
	for name, corrupt := range map[string]func([]int){
		"none":    func([]int) {},
		"uniform": func(labels []int) { copy(labels, dataset.Corrupt(labels, 4, 0.5, 1)) },
		"most of one class become another": func(labels []int) {
			for i := range labels {
				if labels[i] == 1 && i%5 < 3 {
					labels[i] = 2
				}
			}
		},
	} {
		noisy := clusters(300, 6, 4, 4.5, 1)
		corrupt(noisy.Labels)
		c, err := Clean(t.Context(), noisy, trusted, Options{})
		require.NoError(t, err, name)
		mistakes := 0
		for i, v := range c.Rows {
			if v.Issue != (noisy.Labels[i] != i%4) {
				mistakes++
			}
			require.True(t, v.Score >= 0 && v.Score <= 1 && v.Weight >= 0 && v.Weight <= 1, "%s: %+v", name, v)
		}
		assert.LessOrEqual(t, mistakes, 6, name)
		_, accuracy := c.Model.Evaluate(test)
		assert.Greater(t, accuracy, 0.98, name)
	}
}

// The noisy labels here follow a clean rule of their own, and agree with it perfectly.
func TestCleanBelievesTheTrustedRows(t *testing.T) {
	noisy := clusters(300, 4, 2, 3, 1)
	for i := range noisy.Labels {
		noisy.Labels[i] = int(math.Float64bits(noisy.X.(dataset.Dense).Data[i*4+3]) >> 63)
	}
	c, err := Clean(t.Context(), noisy, clusters(40, 4, 2, 3, 2), Options{})
	require.NoError(t, err)
	_, accuracy := c.Model.Evaluate(clusters(500, 4, 2, 3, 3))
	assert.Greater(t, accuracy, 0.93)
}

func TestCleanWithAClassMissingFromTheTrustedRows(t *testing.T) {
	noisy, trusted := clusters(240, 4, 3, 4.5, 1), clusters(20, 4, 2, 4.5, 2)
	noisy.Labels, trusted.Classes = dataset.Corrupt(noisy.Labels, 3, 0.2, 1), noisy.Classes
	c, err := Clean(t.Context(), noisy, trusted, Options{})
	require.NoError(t, err)
	_, accuracy := c.Model.Evaluate(clusters(600, 4, 3, 4.5, 3))
	assert.Greater(t, accuracy, 0.97)
}

func TestTuneDampsUselessFeatures(t *testing.T) {
	train, test := clusters(400, 150, 3, 2, 1), clusters(1500, 150, 3, 2, 2)
	r, err := Tune(t.Context(), train, dataset.Set{}, Options{})
	require.NoError(t, err)
	assert.Positive(t, r.Chosen)
	assert.Less(t, 3*slices.Max(r.Penalties[:3]), mean(r.Penalties[3:]))
	// The best possible rule is right 86.6% of the time.
	_, accuracy := r.Model.Evaluate(test)
	assert.Greater(t, accuracy, 0.83)
}

func TestACurveProblemIsItsTaskOnTheCurve(t *testing.T) {
	train := clusters(30, 5, 3, 2, 1)
	task, err := tasks.NewFeatureReg(train, clusters(20, 5, 3, 2, 2), tasks.Penalty{Exp: true, Bias: true}, tasks.Config{})
	require.NoError(t, err)
	c, rng := newCurve(task, 1.0/18, nil, train.Labels, 3, pool.New(1)), testkit.Rand(1)
	xs, y := [][]float64{testkit.Normal(rng, 2), testkit.Normal(rng, 1+curveTerms), testkit.Normal(rng, 1+curveTerms+5)}, testkit.Normal(rng, 18)
	var want []float64
	for _, x := range xs {
		want = append(want, task.Lower(nil, c.logPenalties(make([]float64, 6), x), y))
	}
	for i, x := range xs {
		p, err := c.problem(task, 30, 20).pose(len(x))
		require.NoError(t, err)
		assert.InEpsilon(t, want[i], p.Lower(nil, x, y), 1e-12)
	}
}

func TestSmallestAndFeaturelessInputs(t *testing.T) {
	blank := clusters(minRows, 2, 2, 0, 1)
	clear(blank.X.(dataset.Dense).Data)
	for _, s := range []dataset.Set{clusters(minRows, 2, 2, 3, 1), blank} {
		c, err := Clean(t.Context(), s, s, Options{})
		require.NoError(t, err)
		r, err := Tune(t.Context(), s, dataset.Set{}, Options{})
		require.NoError(t, err)
		for _, m := range []*Model{c.Model, r.Model} {
			loss, _ := m.Evaluate(s)
			assert.Less(t, loss, 10.0)
		}
	}
}

func TestRefusals(t *testing.T) {
	good := clusters(30, 3, 2, 3, 1)
	for want, other := range map[string]dataset.Set{
		"at least 5":    good.Subset([]int{0}),
		"4 features":    clusters(30, 4, 2, 3, 1),
		"other classes": clusters(30, 3, 3, 3, 1),
	} {
		_, err := Clean(t.Context(), good, other, Options{})
		assert.ErrorContains(t, err, want)
		_, err = Tune(t.Context(), good, other, Options{})
		assert.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Clean(ctx, good, good, Options{})
	assert.ErrorIs(t, err, context.Canceled)
	_, err = Tune(ctx, good, good, Options{})
	assert.ErrorIs(t, err, context.Canceled)
}

// A few wrong labels could also be explained by a less confident classifier.
func TestCleanFindsAFewWrongLabels(t *testing.T) {
	for seed := range uint64(6) {
		noisy := clusters(200, 3, 2, 8, seed)
		noisy.Labels[7], noisy.Labels[42] = 0, 1
		c, err := Clean(t.Context(), noisy, clusters(20, 3, 2, 8, 10+seed), Options{})
		require.NoError(t, err)
		for i, v := range c.Rows {
			assert.Equal(t, i == 7 || i == 42, v.Issue, "seed %d, row %d: %+v", seed, i, v)
		}
	}
}
