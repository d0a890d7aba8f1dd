package classify

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// anyMatrix hides the type of a matrix.
type anyMatrix struct{ dataset.Matrix }

func assertNoAllocation(t *testing.T, f func()) {
	t.Helper()
	// Under the race detector, a sync.Pool drops what it is given at random.
	if info, _ := debug.ReadBuildInfo(); !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		assert.Empty(t, testkit.Allocations(5, f))
	}
}

// numericModel has a column with outliers, one whose zero is an outlier, codes, gaps and a constant.
func numericModel(t *testing.T, classes int) *Model {
	text := "amount,year,zip,income,constant,label\n999999,0,10115,1,7,c0\n"
	for i := range 90 {
		income := strconv.Itoa(i % 7)
		if i%4 == 0 {
			income = ""
		}
		text += fmt.Sprintf("%d.5,%d,%d,%s,7,c%d\n", i%11, 2000+i%5, 10115+700*(i%6), income, i%classes)
	}
	m, _ := modelFor(t, text, testkit.Normal(testkit.Rand(1), 15*classes))
	require.Equal(t, []string{"amount beyond its bounds", "year beyond its bounds", "zip=10115"}, m.Encoder().Features()[5:8])
	return m
}

func csrOf(t *testing.T, x dataset.Dense) *sparse.CSR {
	var b sparse.Builder
	for i := range x.Rows {
		for j, v := range x.Row(i) {
			b.Add(j, v)
		}
		b.EndRow()
	}
	csr, err := b.Build(x.Cols)
	require.NoError(t, err)
	return csr
}

// predictEveryWay returns what each method makes of a row of numbers: its class, and then the probabilities.
func predictEveryWay(t *testing.T, m *Model, row ...float64) map[string][]float64 {
	var (
		columns []int
		values  []float64
		fields  []string
	)
	for j, v := range row {
		if fields = append(fields, strings.Replace(fmt.Sprint(v), "Inf", "1e999", 1)); v != 0 {
			columns, values = append(columns, j), append(values, v)
		}
	}
	x, class := dataset.Dense{Rows: 1, Cols: len(row), Stride: len(row), Data: row}, make([]int, 1)
	batch := func(x dataset.Matrix) func([]float64) int {
		return func(p []float64) int { m.PredictBatch(class, p, x); return class[0] }
	}
	ways := map[string]func(p []float64) int{
		"Predict": func(p []float64) int { return m.Predict(p, row) },
		"sparse":  func(p []float64) int { return m.PredictSparse(p, columns, values) },
		"dense":   batch(x), "pointer": batch(&x), "any": batch(anyMatrix{x}),
	}
	if sum := vec.Dot(row, row); !math.IsNaN(sum - sum) {
		ways["CSR"] = batch(csrOf(t, x))
	}
	results := map[string][]float64{}
	for name, predict := range ways {
		p := make([]float64, len(m.classes))
		if results[name] = append([]float64{float64(predict(p))}, p...); name != "any" {
			assertNoAllocation(t, func() { predict(p) })
		}
	}
	if m.encoder != nil {
		p := make([]float64, len(m.classes))
		class, err := m.PredictRecord(p, fields)
		assert.Equal(t, class < 0, err != nil)
		results["record"] = append([]float64{float64(class)}, p...)
	}
	return results
}

func TestEveryMethodTakesTheSameRawRow(t *testing.T) {
	nan := math.NaN()
	for classes := 2; classes <= 3; classes++ {
		bare := newModel(make([]string, classes), testkit.Normal(testkit.Rand(2), 6*classes))
		for _, m := range []*Model{numericModel(t, classes), bare} {
			for _, row := range [][]float64{{3, 2002, 10815, 2, 7}, {0, 0, 0, 0, 0}, {1e9, 1, 10116, nan, nan}, {-1e300, nan, nan, 0, 1e300}} {
				results := predictEveryWay(t, m, row...)
				require.GreaterOrEqual(t, results["Predict"][0], 0.0)
				for name, got := range results {
					assert.InDeltaSlice(t, results["Predict"], got, 1e-12, "%s of %v", name, row)
				}
			}
		}
	}
}

func TestEveryMethodRefusesABadRowAlike(t *testing.T) {
	assertRefused := func(results map[string][]float64, why any) {
		for name, got := range results {
			assert.True(t, got[0] == -1 && math.IsNaN(got[1]) && math.IsNaN(got[2]), "%s gave %v for %v", name, got, why)
		}
	}
	numeric := numericModel(t, 2)
	for _, m := range []*Model{numeric, newModel(numeric.classes, testkit.Normal(testkit.Rand(2), 12))} {
		for j := range 5 {
			row := []float64{3, 2002, 10815, 2, 7}
			row[j] = math.Inf(1 - 2*(j%2))
			assertRefused(predictEveryWay(t, m, row...), row)
		}
		assertRefused(predictEveryWay(t, m, 1, 2, 3, 4, 5, 6), "a long row")
		short := predictEveryWay(t, m, 1, 2)
		delete(short, "sparse") // which has no length
		assertRefused(short, "a short row")
		for _, columns := range [][]int{{3, 0}, {1, 1}, {-1, 0}, {0, 5}, {0}} {
			assert.Equal(t, -1, m.PredictSparse(make([]float64, 2), columns, []float64{1, 2}), columns)
		}
	}

	// A category of one value makes as many features as columns.
	m, _ := modelFor(t, "city,price,label\noslo,10,a\noslo,30,b\n", []float64{0, 1, 0, 1, 0, 0})
	for _, row := range [][]float64{{1, 30}, {1}, {}} {
		results := predictEveryWay(t, m, row...)
		delete(results, "record")
		assertRefused(results, row)
	}
	assert.Equal(t, 1, m.WithoutEncoder().Predict(make([]float64, 2), []float64{1, 1}))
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
	wants := make([][]float64, len(records))
	for i, fields := range records {
		features, err := m.Encoder().EncodeRecord(fields)
		require.NoError(t, err)
		row, p := make([]float64, m.Features()), make([]float64, 2)
		for j, v := range features {
			row[j] = v
		}
		wants[i] = make([]float64, 2)
		m.WithoutEncoder().Predict(wants[i], row)
		assertNoAllocation(t, func() { _, _ = m.PredictRecord(p, fields) })
	}
	var wg sync.WaitGroup
	for i, fields := range records {
		wg.Go(func() {
			p := make([]float64, 2)
			for range 50 {
				_, err := m.PredictRecord(p, fields)
				assert.NoError(t, err)
				assert.InDeltaSlice(t, wants[i], p, 1e-15)
			}
		})
	}
	wg.Wait()
}

func TestAHugeModelPredictsWithoutItsTranspose(t *testing.T) {
	const features, k = 1 << 17, 16
	m := newModel(make([]string, k), testkit.Normal(testkit.Rand(1), (features+1)*k))
	require.True(t, m.byClass == nil)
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
