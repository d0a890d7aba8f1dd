package experiment

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/tasks"
)

func paperOptions(t *testing.T, task Task, iters int) bilevel.Options {
	t.Helper()
	o := (&Experiment{setup: Setup{Task: task}}).Paper(bilevel.LancBiO)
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
	m := images{pool: dataset.Set{X: x, Labels: slices.Clone(labels), Classes: []string{"a", "b", "c"}}, rows: rows, valRows: rows, noise: 0.4}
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

	m.shuffle, m.noise = true, 0
	mixed, mixedVal := m.split(1)
	for _, pair := range [][2]dataset.Set{{train, mixed}, {val, mixedVal}} {
		before, after := pair[0].X.(dataset.Dense).Data, pair[1].X.(dataset.Dense).Data
		assert.NotEqual(t, before, after)
		assert.ElementsMatch(t, before, after)
		for i, row := range after {
			assert.Equal(t, labels[int(row)], pair[1].Labels[i])
		}
	}
}

func TestUsedColumnsGiveTheFullProblemsResult(t *testing.T) {
	c := corpus{
		texts: []string{
			"goal team puck", "team ice goal", "goal skate net", "ice team coach",
			"orbit moon probe", "moon launch net", "orbit launch ice", "moon orbit comet",
		},
		classes: []string{"hockey", "hockey", "hockey", "hockey", "space", "space", "space", "space"},
	}
	pool, test, err := countWords(c, c)
	require.NoError(t, err)
	o := paperOptions(t, Newsgroups, 6)
	// The two estimates of v differ until they converge, so x is held still.
	o.Outer.Step, o.Inner.Step = 1e-30, 1
	rec, err := (&Experiment{work: &posts{pool: pool, test: test}}).Run(t.Context(), 3, o, false)
	require.NoError(t, err)
	require.NoError(t, rec.Err)
	assert.Equal(t, 12, rec.Features)

	first, second := dataset.Split(pool.Labels, 0.5, 3)
	used, err := UsedColumns(nil, pool.Subset(first).X)
	require.NoError(t, err)
	require.Less(t, len(used), rec.Features)
	full, err := tasks.NewFeatureReg(pool.Subset(first), pool.Subset(second), tasks.Penalty{}, tasks.Config{})
	require.NoError(t, err)
	solver, err := bilevel.NewSolver(full, slices.Repeat([]float64{1}, rec.Features), nil, o)
	require.NoError(t, err)
	_, err = solver.Run(t.Context())
	require.NoError(t, err)
	assert.InDelta(t, solver.Measure().Upper, rec.Measured.Upper, 1e-12)
}

func TestEvaluationIsNotCounted(t *testing.T) {
	x := dataset.Dense{Rows: 4, Cols: 2, Stride: 2, Data: []float64{1, 0, 0, 1, 2, 0, 0, 3}}
	set := dataset.Set{X: x, Labels: []int{0, 1, 0, 1}, Classes: []string{"a", "b"}}
	e := &Experiment{setup: Setup{Task: HyperClean}, work: &images{pool: set, test: set, rows: 2, valRows: 2}}
	for _, m := range bilevel.Methods() {
		for batch := range 2 {
			o := e.Paper(m)
			o.Outer.Step, o.Stop.Iters, o.Batch = 1, 7, batch
			rec, err := e.Run(t.Context(), 1, o, true)
			require.NoError(t, errors.Join(err, rec.Err))
			require.Len(t, rec.Trace, 7)

			in, err := e.open(1, paperForm)
			require.NoError(t, err)
			solver, err := in.solver(1, o)
			require.NoError(t, err)
			for _, p := range rec.Trace {
				require.NoError(t, solver.Step())
				assert.Equal(t, int(math.Ceil(in.learner.Passes())), p.Passes, m)
				assert.Equal(t, solver.Stats().HVPs, p.Stats.HVPs, m)
			}
			assert.Equal(t, solver.Measure().Upper, rec.Measured.Upper, m)
			require.NoError(t, in.close())
		}
	}
}

func TestSamplesAreBoundedAndSpread(t *testing.T) {
	taken := func(stop bilevel.Stop, iters int) (n int) {
		s := sampler{stop: stop}
		for k := 1; k <= iters; k++ {
			if s.due(bilevel.Stats{Iterations: k, Elapsed: time.Duration(k) * time.Millisecond}) {
				n++
			}
		}
		return n
	}
	for _, stop := range []bilevel.Stop{{Iters: 10000}, {Time: 10 * time.Second}, {Iters: 1e9, Time: 10 * time.Second}} {
		assert.InDelta(t, maxSamples/2, taken(stop, 5000), 1)
		assert.Equal(t, maxSamples, taken(stop, 20000))
		stop.Target = new(0.0)
		assert.Greater(t, taken(stop, 100), 20, "a target met early still gives a curve")
		assert.Equal(t, maxSamples, taken(stop, 20000))
	}
	assert.LessOrEqual(t, taken(bilevel.Stop{}, 1000), maxSamples)
}

func TestPresetExceptions(t *testing.T) {
	fashion := &Experiment{setup: Setup{Task: HyperClean}, work: &images{scaling: knownImages[1].paper}}
	mnist := &Experiment{setup: Setup{Task: HyperClean}, work: &images{scaling: knownImages[0].paper}}
	assert.Equal(t, 100.0, fashion.Paper(bilevel.AmIGOCG).Outer.Step)
	assert.Equal(t, 500.0, mnist.Paper(bilevel.AmIGOCG).Outer.Step)
	assert.Equal(t, 6000, mnist.Paper(bilevel.SOBA).Stop.Iters)
	mnist.setup.MiniBatch = true
	soba, lancbio := mnist.Paper(bilevel.SOBA), mnist.Paper(bilevel.LancBiO)
	assert.Equal(t, []int{128, 1, 256, 3}, []int{soba.Batch, soba.InnerIters, lancbio.Batch, lancbio.InnerIters})
}

func TestMeanDeviation(t *testing.T) {
	mean, deviation := MeanDeviation([]float64{1e200, 2e200, 3e200})
	assert.InEpsilon(t, 2e200, mean, 1e-15)
	assert.InEpsilon(t, 1e200, deviation, 1e-15)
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

// The counts are those of the posts as scikit-learn reads them.
func TestPublishedPosts(t *testing.T) {
	dir := os.Getenv("LANCBIO_DATA")
	if dir == "" {
		t.Skip("set LANCBIO_DATA to a folder with 20news-bydate.tar.gz")
	}
	train, test, err := ReadPosts(filepath.Join(dir, "20news-bydate.tar.gz"))
	require.NoError(t, err)
	assert.Equal(t, []int{1787565, 1107956}, []int{train.X.(*sparse.CSR).NNZ(), test.X.(*sparse.CSR).NNZ()})
}
