package classify

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

// f1 returns that of the flags.
func f1(rows []Verdict, given, truth []int) float64 {
	var both, either float64
	for i, v := range rows {
		for _, counts := range []bool{v.Issue, given[i] != truth[i]} {
			if counts {
				either++
			}
		}
		if v.Issue && given[i] != truth[i] {
			both++
		}
	}
	return 2 * both / either
}

func TestACorrectionIsDrawnToItsCentre(t *testing.T) {
	trusted, rng := clusters(20, 4, 3, 2, 1), testkit.Rand(1)
	c := &cleaner{watcher: &watcher{ctx: t.Context()}, pool: pool.New(1)}
	p, err := c.newCorrection(trusted, slices.Repeat(span(0, 5), 4), 5)
	require.NoError(t, err)
	p.offset = testkit.Normal(rng, 3)
	x := []float64{0.7, 12, 12}
	centre, err := p.pose(p.split(testkit.Normal(rng, p.Size())), x)
	require.NoError(t, err)
	y := make([]float64, len(centre))
	require.NoError(t, bilevel.SolveLower(t.Context(), p.problem, x, y, 0))
	assert.InDeltaSlice(t, centre, y, 1e-4)
}

// byRule labels rows by their features, but calls class 0 whatever has a high last feature.
func byRule(rows int) (noisy dataset.Set, truth []int, wrong float64) {
	noisy = clusters(rows, 30, 3, 4, 1)
	truth = slices.Clone(noisy.Labels)
	for i := range noisy.Labels {
		if row := noisy.X.(dataset.Dense).Data[30*i:]; row[29] > 0.3 && truth[i] != 0 {
			noisy.Labels[i], row[29], wrong = 0, row[29]+4, wrong+1/float64(rows)
		}
	}
	return noisy, truth, wrong
}

func TestCleanFindsErrorsThatFollowTheFeatures(t *testing.T) {
	noisy, truth, wrong := byRule(660)
	trusted := dataset.Set{X: noisy.X, Labels: truth, Classes: noisy.Classes}.Subset(testkit.Rand(1).Perm(60))
	rest := make([]int, 600)
	for i := range rest {
		rest[i] = 60 + i
	}
	noisy = noisy.Subset(rest)
	c, err := Clean(t.Context(), noisy, trusted, Options{})
	require.NoError(t, err)
	assert.Greater(t, f1(c.Rows, noisy.Labels, truth[60:]), 0.8)
	assert.True(t, c.Noise.Low < wrong && wrong < c.Noise.High, "%+v, and %.2f are wrong", c.Noise, wrong)
	var expected float64
	for _, v := range c.Rows {
		expected += (1 - v.Score) / 600
	}
	assert.InDelta(t, c.Noise.Share, expected, 1e-6)
	assert.NotEmpty(t, c.Curve)

	blind, err := Clean(t.Context(), noisy, dataset.Set{}, Options{})
	require.NoError(t, err)
	assert.Less(t, blind.Noise.Share, wrong/2, "the rule is learnt")
	assert.Len(t, blind.Candidates, 2)
}

func TestCleanCorrectsThoughTheTrustedRowsLackAClass(t *testing.T) {
	all, truth, _ := byRule(700)
	checked := dataset.Set{X: all.X, Labels: truth, Classes: all.Classes}
	var few, rest []int
	for i, class := range truth {
		if i >= 100 {
			rest = append(rest, i)
		} else if class != 2 {
			few = append(few, i)
		}
	}
	c, err := Clean(t.Context(), all.Subset(rest), checked.Subset(few), Options{})
	require.NoError(t, err)
	assert.Greater(t, f1(c.Rows, all.Labels[100:], truth[100:]), 0.6)
	kept := slices.DeleteFunc(slices.Clone(rest), func(i int) bool { return all.Labels[i] != 2 })
	_, recall := c.Model.Evaluate(checked.Subset(kept))
	assert.Greater(t, recall, 0.9, "the class is not unlearnt")

	c, err = Clean(t.Context(), checked.Subset(rest), checked.Subset(few), Options{})
	require.NoError(t, err)
	assert.Less(t, c.Noise.Share, 0.02, "no label is wrong")
}

func TestCleanWithoutTrustedRows(t *testing.T) {
	noisy := clusters(400, 6, 4, 4.5, 1)
	truth := noisy.Labels
	noisy.Labels = dataset.Corrupt(truth, 4, 0.3, 1)
	c, err := Clean(t.Context(), noisy, dataset.Set{}, Options{})
	require.NoError(t, err)
	assert.Greater(t, f1(c.Rows, noisy.Labels, truth), 0.97)
	assert.InDelta(t, 0.3, c.Noise.Share, 0.02)
	assert.False(t, c.Noise.Unclear)

	c, err = Clean(t.Context(), clusters(400, 6, 4, 1, 1), dataset.Set{}, Options{})
	require.NoError(t, err)
	assert.True(t, c.Noise.Unclear)
}

func TestCleanByTheCallersProbabilities(t *testing.T) {
	noisy, truth, wrong := byRule(300)
	o := Options{Probabilities: make([]float64, 3*300)}
	for i, class := range truth {
		o.Probabilities[3*i+class] = 1
	}
	c, err := Clean(t.Context(), noisy, dataset.Set{}, o)
	require.NoError(t, err)
	assert.Equal(t, 1.0, f1(c.Rows, noisy.Labels, truth))
	assert.InDelta(t, wrong, c.Noise.Share, 0.01)

	for _, bad := range []float64{0.5, -0.01, math.NaN()} {
		o.Probabilities[3*7] = bad
		_, err = Clean(t.Context(), noisy, dataset.Set{}, o)
		assert.ErrorContains(t, err, "row 7")
	}
	_, err = Clean(t.Context(), noisy, dataset.Set{}, Options{Probabilities: []float64{1}})
	assert.ErrorContains(t, err, "need 900")
}

func TestTheFeaturesCommonScaleDoesNotMatter(t *testing.T) {
	var accuracies []float64
	for _, scale := range []float64{1, 1e-4, 1e-9, 1e5} {
		sets := []dataset.Set{clusters(300, 5, 3, 3, 1), clusters(30, 5, 3, 3, 2), clusters(1000, 5, 3, 3, 3)}
		for _, s := range sets {
			data := s.X.(dataset.Dense).Data
			for i := range data {
				data[i]++ // so that the bias is needed
			}
			vec.Scale(data, scale, data)
		}
		c, err := Clean(t.Context(), sets[0], sets[1], Options{})
		require.NoError(t, err)
		r, err := Tune(t.Context(), sets[0], dataset.Set{}, Options{})
		require.NoError(t, err)
		_, cleaned := c.Model.Evaluate(sets[2])
		_, tuned := r.Model.Evaluate(sets[2])
		accuracies = append(accuracies, cleaned, tuned)
	}
	assert.Greater(t, accuracies[0], 0.94)
	assert.InDeltaSlice(t, slices.Repeat(accuracies[:2], 4), accuracies, 0.003)
}

func TestUselessFeaturesFlagNothing(t *testing.T) {
	for _, trusted := range []dataset.Set{{}, clusters(30, 4, 2, 0, 2)} {
		c, err := Clean(t.Context(), clusters(300, 4, 2, 0, 1), trusted, Options{})
		require.NoError(t, err)
		assert.True(t, c.Noise.Unclear && c.Noise.Low == 0 && c.Noise.High == 1, "%+v", c.Noise)
		assert.False(t, slices.ContainsFunc(c.Rows, func(v Verdict) bool { return v.Issue }))
	}
}
