package classify

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

// modelFor returns a model with the given weights and the encoder of a CSV text.
func modelFor(t *testing.T, text string, weights []float64) (*Model, *dataset.Table) {
	t.Helper()
	table, err := dataset.ReadInputs(t.Context(), dataset.Options{}, dataset.Input{Name: "rows", Reader: strings.NewReader(text)})
	require.NoError(t, err)
	e, err := dataset.NewEncoder(table)
	require.NoError(t, err)
	m, err := newModel(dataset.Classes(table), weights).WithEncoder(e)
	require.NoError(t, err)
	return m, table
}

func TestModelMatchesTheLogisticFunction(t *testing.T) {
	m := newModel([]string{"no", "yes"}, []float64{0, 2, 1, 0, 0, -1}) // the odds of yes are exp(2a − b − 1)
	p := make([]float64, 2)
	assert.Equal(t, 1, m.Predict(p, []float64{2, 1}))
	assert.InDelta(t, 1/(1+math.Exp(-2)), p[1], 1e-15)
	assert.Equal(t, 0, m.Predict(p, []float64{math.NaN(), 1}))
	assert.InDelta(t, 1/(1+math.Exp(2)), p[1], 1e-15)
	assert.Equal(t, 1, m.Predict(p, []float64{1e4, -1e4}))
	assert.Equal(t, []float64{0, 1}, p)
	assert.Equal(t, -1, m.Predict(p, []float64{math.Inf(1), 0}))
	assert.True(t, math.IsNaN(p[0]))

	// The classes are in another order, and the last row's is unknown.
	x := dataset.Dense{Rows: 3, Cols: 2, Stride: 2, Data: []float64{2, 1, 0, 1e4, 0, 0}}
	loss, accuracy := m.Evaluate(dataset.Set{X: x, Labels: []int{0, 0, 2}, Classes: []string{"yes", "no", "maybe"}})
	assert.InDelta(t, (math.Log1p(math.Exp(-2))+10001)/2, loss, 1e-10)
	assert.InDelta(t, 1.0/3, accuracy, 1e-15)

	assert.Equal(t, []float64{0, -1}, m.Weights(2))
	assert.Panics(t, func() { m.Weights(3) })
	assert.Panics(t, func() { m.Predict(p[:1], []float64{1, 2}) })
	_, err := m.PredictRecord(p, []string{"1", "2"})
	assert.ErrorContains(t, err, "no encoder")
}

func TestModelAgreesOnEveryKindOfRow(t *testing.T) {
	for _, offset := range []float64{3, 1.7e12} { // the second leaves four digits to the spread
		rng := rand.New(rand.NewPCG(1, 2))
		text, rows := "a,b,constant,label\n", [][]float64{}
		for i := range 30 {
			row := []float64{offset + rng.NormFloat64(), 1e-3 * rng.Float64(), 7}
			if i%5 == 4 {
				row[i%2] = math.NaN()
			}
			text, rows = text+fmt.Sprintf("%v,%v,%v,c%d\n", row[0], row[1], row[2], i%3), append(rows, row)
		}
		weights := make([]float64, 18) // with those for missing values
		for i := range weights {
			weights[i] = rng.NormFloat64()
		}
		m, table := modelFor(t, text, weights)
		classes, probabilities, err := m.PredictTable(table)
		require.NoError(t, err)

		var wg sync.WaitGroup
		for i, row := range rows {
			wg.Go(func() {
				p, q := make([]float64, 3), make([]float64, 3)
				assert.Equal(t, classes[i], m.Predict(p, row))
				assert.InDelta(t, probabilities[i], p[classes[i]], 1e-13)
				var fields []string
				for _, v := range row {
					fields = append(fields, strconv.FormatFloat(v, 'g', -1, 64))
				}
				class, err := m.PredictRecord(q, fields)
				assert.NoError(t, err)
				assert.Equal(t, classes[i], class)
				assert.InDeltaSlice(t, p, q, 1e-13)
			})
		}
		wg.Wait()
		p := make([]float64, 3)
		assertNoAllocation(t, func() { m.Predict(p, rows[0]); m.Predict(p, rows[4]) })
	}
}

func TestModelRefusesWhatItCannotRead(t *testing.T) {
	m, _ := modelFor(t, shopRows, shopWeights)
	_, err := m.PredictRecord(make([]float64, 2), strings.Fields("cheap oslo good"))
	assert.ErrorContains(t, err, `"price"`)
	_, err = newModel([]string{"a", "b"}, make([]float64, 4)).WithEncoder(m.Encoder())
	assert.ErrorContains(t, err, "the model takes 1")
}
