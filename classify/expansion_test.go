package classify

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// labelledBy returns normal rows of three features, in class 1 where rule holds.
func labelledBy(rows int, seed uint64, rule func(row []float64) bool) dataset.Set {
	s := clusters(rows, 3, 2, 0, seed)
	for i := range s.Labels {
		if s.Labels[i] = 0; rule(s.X.(dataset.Dense).Data[3*i:]) {
			s.Labels[i] = 1
		}
	}
	return s
}

func crossed(row []float64) bool { return row[0]*row[1] > 0 }

func TestExpansionsAreKeptWhereTheyWin(t *testing.T) {
	for name, c := range map[string]struct {
		rule             func([]float64) bool
		steps, landmarks bool
	}{
		"a band":  {rule: func(row []float64) bool { return math.Abs(row[0]) > 0.7 }, steps: true},
		"a cross": {rule: crossed, landmarks: true},
	} {
		r, err := Tune(t.Context(), labelledBy(300, 1, c.rule), dataset.Set{}, Options{Expand: true})
		require.NoError(t, err, name)
		steps, landmarks := r.Model.Expansions()
		assert.True(t, (steps > 0 || !c.steps) && (landmarks > 0 || !c.landmarks), "%s: %d steps, %d landmarks", name, steps, landmarks)
		assert.Len(t, r.Penalties, 3)
		_, accuracy := r.Model.Evaluate(labelledBy(1000, 2, c.rule))
		assert.Greater(t, accuracy, 0.93, name)

		later, err := Tune(t.Context(), labelledBy(310, 1, c.rule), dataset.Set{}, Options{From: r})
		require.NoError(t, err, name)
		_, accuracy = later.Model.Evaluate(labelledBy(1000, 2, c.rule))
		assert.Greater(t, accuracy, 0.93, name)
	}

	linear := clusters(400, 4, 3, 1.5, 1)
	want, err := Tune(t.Context(), linear, dataset.Set{}, Options{})
	require.NoError(t, err)
	got, err := Tune(t.Context(), linear, dataset.Set{}, Options{Expand: true})
	require.NoError(t, err)
	assert.Equal(t, want.Model, got.Model)
}

// basisOf returns what chooseBasis makes of s.
func basisOf(t *testing.T, s dataset.Set, groups []int, seed uint64) *expand.Basis {
	b, err := chooseBasis(t.Context(), s, groups, Options{Expand: true, Seed: seed}, pool.New(1), new(Summary))
	require.NoError(t, err)
	return b
}

// visits repeats each row of s as often as its class says, moved by some noise, and returns the groups.
func visits(s dataset.Set, times [2]int, noise float64) (dataset.Set, []int) {
	var groups []int
	for i, label := range s.Labels {
		groups = append(groups, slices.Repeat([]int{i}, times[label])...)
	}
	s = s.Subset(groups)
	data := s.X.(dataset.Dense).Data
	vec.Axpy(data, noise, testkit.Normal(testkit.Rand(1), len(data)))
	return s, groups
}

func TestRepeatedRowsEarnNoExpansion(t *testing.T) {
	for name, c := range map[string]struct {
		times [2]int
		noise float64
	}{"copies": {[2]int{3, 3}, 0}, "visits": {[2]int{6, 6}, 0.02}, "oversampled": {[2]int{1, 6}, 0}} {
		s, groups := visits(clusters(80, 6, 2, 0.5, 1), c.times, c.noise)
		require.NotNil(t, basisOf(t, s, nil, 0), "%s: split rows can be learnt by heart", name)
		for seed := range uint64(3) {
			assert.True(t, basisOf(t, s, groups, seed) == nil, name)
		}
		assert.Nil(t, basisOf(t, s, make([]int, len(groups)), 0), "one group")
	}
}

func TestAnOversampledClassEarnsNoExpansion(t *testing.T) {
	distinct := clusters(600, 6, 2, 0.5, 1)
	var rows []int
	for i, class := range distinct.Labels {
		if class == 0 {
			rows = append(rows, i)
		} else if i < 60 {
			rows = append(rows, slices.Repeat([]int{i}, 10)...)
		}
	}
	for seed := range uint64(3) {
		assert.True(t, basisOf(t, distinct.Subset(rows), rows, seed) == nil, seed)
	}
}

func TestExpansionsStoreNoRow(t *testing.T) {
	const noise = 1e-6
	people := labelledBy(200, 1, func(row []float64) bool { return row[0]*row[1]+2*math.Abs(row[2]) > 1.5 })
	s, groups := visits(people, [2]int{10, 10}, noise)
	b := basisOf(t, s, groups, 0)
	require.NotNil(t, b)
	require.NotNil(t, b.Kernel)
	require.NotEmpty(t, b.Ladders)
	for row := range slices.Chunk(people.X.(dataset.Dense).Data, 3) {
		for _, l := range b.Ladders {
			for _, knot := range l.Knots {
				require.Greater(t, math.Abs(knot-row[l.Feature]), 5*noise)
			}
		}
		vec.Mul(row, row, b.Kernel.Scales)
		for _, landmark := range b.Kernel.Landmarks {
			require.Greater(t, vec.CombineNorm(make([]float64, 3), 1, row, -1, landmark), 1000*noise)
		}
	}
}

func TestWideColumnsLeaveTheNumbersExpanded(t *testing.T) {
	for name, c := range map[string]struct{ width, entries int }{"a category": {3000, 1}, "text": {3000, 9}, "indicators": {40, 9}} {
		widened := func(s dataset.Set) dataset.Set {
			var b sparse.Builder
			rng := testkit.Rand(uint64(len(s.Labels)))
			for i := range s.Labels {
				for j, v := range s.X.Row(i) {
					b.Add(c.width+j, v)
				}
				for k := range c.entries {
					b.Add(k+c.entries*rng.IntN(c.width/c.entries), 1/math.Sqrt(float64(c.entries)))
				}
				b.EndRow()
			}
			x, err := b.Build(c.width + 3)
			require.NoError(t, err)
			s.X = x
			return s
		}
		r, err := Tune(t.Context(), widened(labelledBy(400, 1, crossed)), dataset.Set{}, Options{Expand: true})
		require.NoError(t, err, name)
		_, accuracy := r.Model.Evaluate(widened(labelledBy(1000, 2, crossed)))
		assert.Greater(t, accuracy, 0.9, name)
	}
}

func TestCleanBeyondLinear(t *testing.T) {
	noisy, truth := labelledBy(400, 1, crossed), labelledBy(400, 1, crossed).Labels
	noisy.Labels = dataset.Corrupt(truth, 2, 0.1, 1)
	c, err := Clean(t.Context(), noisy, labelledBy(40, 2, crossed), Options{Expand: true, Workers: 2})
	require.NoError(t, err)
	assert.Greater(t, f1(c.Rows, noisy.Labels, truth), 0.65)
}

func TestEveryWayToPredictAddsTheExpansion(t *testing.T) {
	train, text := labelledBy(200, 1, crossed), "a,b,c,label\n"
	raw := dataset.Dense{Rows: 200, Cols: 3, Stride: 3}
	for i, label := range train.Labels {
		for _, v := range train.X.(dataset.Dense).Data[3*i:][:3] {
			raw.Data = append(raw.Data, 50+10*v)
			text += strconv.FormatFloat(50+10*v, 'g', -1, 64) + ","
		}
		text += train.Classes[label] + "\n"
	}
	table, err := dataset.ReadInputs(t.Context(), dataset.Options{}, dataset.Input{Name: "t.csv", Reader: strings.NewReader(text)})
	require.NoError(t, err)
	encoder, err := dataset.NewEncoder(table)
	require.NoError(t, err)
	encoded, err := table.Set(encoder, train.Classes)
	require.NoError(t, err)
	r, err := Tune(t.Context(), encoded, dataset.Set{}, Options{Expand: true})
	require.NoError(t, err)
	saved, err := r.Model.WithEncoder(encoder)
	require.NoError(t, err)
	var file bytes.Buffer
	_, err = saved.WriteTo(&file)
	require.NoError(t, err)
	m, err := ReadModel(&file)
	require.NoError(t, err)

	want, sure, err := m.PredictTable(table)
	require.NoError(t, err)
	classes, batch, p := make([]int, 200), make([]float64, 400), make([]float64, 2)
	m.PredictBatch(classes, batch, raw)
	assert.Equal(t, want, classes)
	hits, lines := 0, strings.Split(text, "\n")[1:]
	for i, class := range want {
		if class == train.Labels[i] {
			hits++
		}
		row := raw.Data[3*i:][:3]
		assert.InDelta(t, sure[i], batch[2*i+class], 1e-6)
		m.Predict(p, row)
		assert.InDelta(t, sure[i], p[class], 1e-6)
		m.PredictSparse(p, []int{0, 1, 2}, row)
		assert.InDelta(t, sure[i], p[class], 1e-6)
		_, err := m.PredictRecord(p, strings.Split(lines[i], ",")[:3])
		require.NoError(t, err)
		assert.InDelta(t, sure[i], p[class], 1e-6)
	}
	assert.Greater(t, hits, 190)

	m.Predict(p, []float64{math.NaN(), 60, 0})
	m.PredictSparse(batch[:2], []int{0, 1}, []float64{encoder.Means()[0], 60})
	assert.InDeltaSlice(t, p, batch[:2], 1e-9)

	matrix, columns, fields := dataset.Matrix(raw), []int{0, 1, 2}, strings.Split(lines[0], ",")[:3]
	assertNoAllocation(t, func() {
		m.Predict(p, raw.Data[:3])
		m.PredictSparse(p, columns, raw.Data[:3])
		m.PredictBatch(classes, batch, matrix)
		_, _ = m.PredictRecord(p, fields)
	})
}

func TestExtremeFeaturesStayLinear(t *testing.T) {
	s := clusters(200, 3, 2, 5, 1)
	vec.Scale(s.X.(dataset.Dense).Data, 1e60, s.X.(dataset.Dense).Data)
	r, err := Tune(t.Context(), s, dataset.Set{}, Options{Expand: true})
	require.NoError(t, err)
	_, accuracy := r.Model.Evaluate(s)
	assert.Greater(t, accuracy, 0.98)
}

func TestExtremeValuesWorkOrAreNamed(t *testing.T) {
	for _, c := range []struct {
		one, all float64 // a value of row 17, if not 0, and a factor for all
		float32  bool
		want     string
	}{
		{one: 1e200, all: 1, want: `row 17, column 1: the value 1e\+200 is too large`},
		{one: -1e154, all: 1, want: "row 17, column 1: .* too large"},
		{one: 1e30, all: 1, float32: true, want: "row 17, column 1: .* too large"},
		{one: 1e6, all: 1, want: "row 17, column 1: .* drown"},
		{all: 1e154, want: "row .* too large"},
		{all: 1e-200, want: "row .* too small"},
		{one: 1e3, all: 1},
		{one: 1e-200, all: 1},
		{all: 1e99},
		{all: 1e-30},
		{all: 1e17, float32: true},
		{all: 1e-30, float32: true},
	} {
		s, o := clusters(100, 4, 3, 4, 1), Options{Float32: c.float32}
		data := s.X.(dataset.Dense).Data
		vec.Scale(data, c.all, data)
		data[4*17+1] = cmp.Or(c.one, data[4*17+1])
		tuning, tuneErr := Tune(t.Context(), s, dataset.Set{}, o)
		cleaning, cleanErr := Clean(t.Context(), s, dataset.Set{}, o)
		if c.want != "" {
			assert.Regexp(t, c.want, tuneErr)
			assert.Regexp(t, c.want, cleanErr)
			continue
		}
		require.NoError(t, cmp.Or(tuneErr, cleanErr), "%+v", c)
		for _, m := range []*Model{tuning.Model, cleaning.Model} {
			_, accuracy := m.Evaluate(s)
			assert.Greater(t, accuracy, 0.9, "%+v", c)
		}
	}
}

// The file has the linear weights 0.5, −1 and 0.25 for its second class. Its second feature has steps
// at 0, 1 and 3, with the weights 1 and 2. The landmarks (0, 0) and (1, 1) have 3 and −4, at the scales 1 and 2.
func TestVersionTwoExpansionStillPredicts(t *testing.T) {
	m, err := Load("../testdata/model-v2-expanded.lancbio")
	require.NoError(t, err)
	p := make([]float64, 2)
	m.Predict(p, []float64{3, 2})
	score := 0.5*3 - 2 + 0.25 + 2*0.5 + 3*math.Exp(-5) - 4*math.Exp(-math.Sqrt(8))
	assert.InDelta(t, 1/(1+math.Exp(-score)), p[1], 1e-14)
}
