package experiment

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

func paperOptions(t *testing.T, task Task, iters int) bilevel.Options {
	t.Helper()
	o, err := Paper(task, bilevel.LancBiO)
	require.NoError(t, err)
	o.Stop.Iters = iters
	return o
}

func TestPixelMomentsCountZeros(t *testing.T) {
	m := pixelMoments(dataset.Dense{Rows: 2, Cols: 2, Stride: 2, Data: []float64{0, 0, 255, 0}})
	assert.InDelta(t, 0.25, m.mean, 1e-15)
	assert.InDelta(t, math.Sqrt(3)/4, m.sd, 1e-15)
}

func TestChooseScaling(t *testing.T) {
	for measured, want := range map[moments]moments{
		{0.13066, 0.30811}: {0.1307, 0.3081},
		{0.28604, 0.35302}: {0.5, 0.5},
		{0.19176, 0.34834}: {0.1918, 0.3483},
		{0.28604, 0.3}:     {0.28604, 0.3},
	} {
		got, err := chooseScaling(measured)
		require.NoError(t, err)
		assert.Equal(t, want, got.moments)
	}
	for _, m := range []moments{{0, 0}, {0.1, 1e-17}, {1, math.Inf(1)}, {math.NaN(), math.NaN()}} {
		_, err := chooseScaling(m)
		assert.Error(t, err, "%v", m)
	}
}

func TestSplitKeepsValidationApartAndClean(t *testing.T) {
	const pool, rows = 50, 10
	x := dataset.Dense{Rows: pool, Cols: 1, Stride: 1} // the pixel is the row's number
	var labels []int
	for i := range pool {
		x.Data, labels = append(x.Data, float64(i)), append(labels, i%3)
	}
	m := images{pool: dataset.Set{X: x, Labels: slices.Clone(labels), Classes: []string{"a", "b", "c"}}, rows: rows, noise: 0.4}
	train, val := m.split(1)

	assert.Equal(t, x.Data[:rows], train.X.(dataset.Dense).Data)
	wrong := 0
	for i, label := range train.Labels {
		if label != labels[i] {
			wrong++
		}
	}
	assert.Equal(t, 4, wrong)
	require.Len(t, val.Labels, rows)
	for i, row := range val.X.(dataset.Dense).Data {
		assert.GreaterOrEqual(t, int(row), rows)
		assert.Equal(t, labels[int(row)], val.Labels[i])
	}
	assert.Equal(t, labels, m.pool.Labels, "the next seed needs the true labels")
	_, other := m.split(2)
	assert.NotEqual(t, val.X, other.X)
}

func TestUsedFeaturesGiveTheFullProblemsResult(t *testing.T) {
	corpus := dataset.Corpus{
		Texts: []string{
			"goal team puck", "team ice goal", "goal skate net", "ice team coach",
			"orbit moon probe", "moon launch net", "orbit launch ice", "moon orbit comet",
		},
		Labels:  []int{0, 0, 0, 0, 1, 1, 1, 1},
		Classes: []string{"hockey", "space"},
	}
	pool, test, err := countWords(map[string]dataset.Corpus{"train": corpus, "test": corpus})
	require.NoError(t, err)
	o := paperOptions(t, Newsgroups, 6)
	// The two estimates of v differ until they converge, so x is held still.
	o.Outer.Step, o.Inner.Step = 1e-30, 1
	rec, err := (&Experiment{Newsgroups, &posts{pool: pool, test: test}}).Run(t.Context(), 3, o)
	require.NoError(t, err)
	require.NoError(t, rec.Err)
	assert.Equal(t, 12, rec.Features)

	first, second := dataset.Split(pool.Labels, 0.5, 3)
	require.Less(t, len(tasks.UsedFeatures(pool.Subset(first).X)), rec.Features)
	full, err := tasks.NewFeatureReg(pool.Subset(first), pool.Subset(second), tasks.Penalty{}, tasks.Config{})
	require.NoError(t, err)
	solver, err := bilevel.NewSolver(full, slices.Repeat([]float64{1}, rec.Features), nil, o)
	require.NoError(t, err)
	_, err = solver.Run(t.Context())
	require.NoError(t, err)
	assert.InDelta(t, solver.Measure().Upper, rec.Final.Upper, 1e-12)
}

func TestEvaluationIsNotCounted(t *testing.T) {
	x := dataset.Dense{Rows: 4, Cols: 2, Stride: 2, Data: []float64{1, 0, 0, 1, 2, 0, 0, 3}}
	set := dataset.Set{X: x, Labels: []int{0, 1, 0, 1}, Classes: []string{"a", "b"}}
	work := &images{pool: set, test: set, rows: 2}
	o := paperOptions(t, HyperClean, 3)
	rec, err := (&Experiment{HyperClean, work}).Run(t.Context(), 1, o)
	require.NoError(t, err)

	in, err := work.instance(1)
	require.NoError(t, err)
	solver, err := bilevel.NewSolver(in.problem, nil, nil, o)
	require.NoError(t, err)
	for range o.Stop.Iters {
		require.NoError(t, solver.Step())
	}
	assert.Positive(t, rec.Passes)
	assert.Equal(t, in.learner.Passes(), rec.Passes)
	assert.Equal(t, solver.Stats().HVPs, rec.Stats.HVPs)
}

func TestPublishedDataSets(t *testing.T) {
	dir := os.Getenv("LANCBIO_DATA")
	if dir == "" {
		t.Skip("set LANCBIO_DATA to a folder with mnist/ and 20news-bydate.tar.gz")
	}
	for _, c := range []struct {
		task       Task
		path, want string
	}{
		{HyperClean, "mnist", "hyperclean: MNIST; 5000 training images (noise 0.5), 5000 validation, 10000 test"},
		{Newsgroups, "20news-bydate.tar.gz", "newsgroups: 20 classes, 130107 features; 11314 posts halved for training and validation, 7532 test"},
	} {
		e, err := Load(Setup{Task: c.task, Data: filepath.Join(dir, c.path), Noise: 0.5})
		require.NoError(t, err)
		assert.Equal(t, c.want, e.String())
	}
}
