package classify

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

// anyMatrix hides the type of a matrix.
type anyMatrix struct{ dataset.Matrix }

func TestSparseAndBatchAgreeWithPredict(t *testing.T) {
	weights := testkit.Normal(testkit.Rand(1), 12)
	const numbers = "a,b,c,d,e,label\n%v,1,7,0,2,x\n%v,2,7,0,5,y\n%v,4,7,3,1,x\n"
	folded, _ := modelFor(t, fmt.Sprintf(numbers, 1, 2, 4), weights)
	unfolded, _ := modelFor(t, fmt.Sprintf(numbers, 101, 102, 104), weights)
	require.True(t, folded.folded != nil && unfolded.folded == nil)
	text, _ := modelFor(t, shopRows, weights)

	x := dataset.Dense{Rows: 4, Cols: 5, Stride: 5, Data: []float64{0, 0, 0, 0, 0, 3, 0, 1, 0, 2, 102, 0, 0, 1, 0, 0, 2, 0, 0, 0}}
	var b sparse.Builder
	for i := range x.Rows {
		for j, v := range x.Row(i) {
			b.Add(j, v)
		}
		b.EndRow()
	}
	csr, err := b.Build(x.Cols)
	require.NoError(t, err)
	for name, m := range map[string]*Model{"bare": newModel(text.classes, weights), "folded": folded, "unfolded": unfolded, "text": text} {
		classes, all, p, q := make([]int, 4), make([]float64, 8), make([]float64, 2), make([]float64, 2)
		for kind, matrix := range []dataset.Matrix{x, &x, csr, anyMatrix{x}} {
			m.PredictBatch(classes, all, matrix)
			for i := range classes {
				assert.Equal(t, m.Predict(p, x.Data[5*i:][:5]), classes[i], name)
				assert.InEpsilonSlice(t, p, all[2*i:][:2], 1e-11, name)
			}
			if kind < 3 {
				assert.Empty(t, testkit.Allocations(5, func() { m.PredictBatch(classes, all, matrix) }), "%s %T", name, matrix)
			}
		}
		columns, values := []int{0, 3}, []float64{math.NaN(), 2}
		assert.Equal(t, m.Predict(p, []float64{math.NaN(), 0, 0, 2, 0}), m.PredictSparse(q, columns, values), name)
		assert.InEpsilonSlice(t, p, q, 1e-11, name)
		assert.Empty(t, testkit.Allocations(5, func() { m.PredictSparse(q, columns, values) }), name)
		for _, bad := range [][]int{{3, 0}, {1, 1}, {-1, 0}, {0, 5}, {0}} {
			assert.Panics(t, func() { m.PredictSparse(q, bad, values) }, "%s %v", name, bad)
		}
	}
}

func TestRecordsAreServedWithoutAllocation(t *testing.T) {
	m, _ := modelFor(t, shopRows, shopWeights)
	records := [][]string{
		{"12.5", " OSLO ", "Good, good and BAD"},
		{"-", "Zürich  Süd.", strings.Repeat("très bad ", 500)},
		{"1 250", "2024-01-31", ""},
		{"−3e1", "1,50", "good"},
		{"NA", "123e4567-e89b-12d3-a456-426614174000", "bad"},
	}
	// Under the race detector, a sync.Pool drops what it is given at random.
	info, _ := debug.ReadBuildInfo()
	pooled := !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	wants := make([][]float64, len(records))
	for i, fields := range records {
		features, err := m.Encoder().EncodeRecord(fields)
		require.NoError(t, err)
		row, p := make([]float64, m.Features()), make([]float64, 2)
		for j, v := range features {
			row[j] = v
		}
		wants[i] = make([]float64, 2)
		m.Predict(wants[i], row)
		if pooled {
			assert.Empty(t, testkit.Allocations(20, func() { _, _ = m.PredictRecord(p, fields) }), fields[:2])
		}
	}
	var wg sync.WaitGroup
	for i, fields := range records {
		wg.Go(func() {
			p := make([]float64, 2)
			for range 50 {
				_, err := m.PredictRecord(p, fields)
				assert.NoError(t, err)
				assert.Equal(t, wants[i], p)
			}
		})
	}
	wg.Wait()
}

func TestAHugeModelPredictsWithoutItsTranspose(t *testing.T) {
	const features, k = 1 << 17, 16
	m := newModel(make([]string, k), testkit.Normal(testkit.Rand(1), (features+1)*k))
	require.True(t, m.folded == nil)
	row, want, got := make([]float64, features), m.Weights(features), make([]float64, k)
	row[5], row[features-1] = 2, -1
	for c := range want {
		want[c] += 2*m.Weights(5)[c] - m.Weights(features - 1)[c]
	}
	class, _ := softmax(want)
	assert.Equal(t, class, m.Predict(got, row))
	assert.InEpsilonSlice(t, want, got, 1e-12)
	assert.Equal(t, class, m.PredictSparse(got, []int{5, features - 1}, []float64{2, -1}))
	assert.InEpsilonSlice(t, want, got, 1e-12)
}
