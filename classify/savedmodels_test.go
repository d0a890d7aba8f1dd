package classify_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// roundingTolerance allows for processors that fuse a multiplication and an addition.
const roundingTolerance = 1e-12

// recorded is a want.json of a folder testdata/models-vN. The README of the first gives the keys.
type recorded struct {
	Classes, Features []string
	Inputs            []recordedInput
	Records           []recordedRecord
}

type recordedInput struct {
	File    string
	Options dataset.Options
	Rows    []struct {
		Label       string
		Probability float64
		Features    map[string]float64
	}
}

type recordedRecord struct {
	Fields        []string
	Probabilities []float64
}

func TestSavedModelsEncodeAndPredictAsRecorded(t *testing.T) {
	files, err := filepath.Glob("../testdata/models-v*/*/want.json")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		dir := filepath.Dir(file)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			data, err := os.ReadFile(file)
			require.NoError(t, err)
			var want recorded
			require.NoError(t, json.Unmarshal(data, &want))
			loaded, err := classify.Load(filepath.Join(dir, "model.lancbio"))
			require.NoError(t, err)

			// Saving an old model again must not move it to a newer encoding.
			copied := filepath.Join(t.TempDir(), "model.lancbio")
			require.NoError(t, loaded.Save(copied))
			resaved, err := classify.Load(copied)
			require.NoError(t, err)

			for _, m := range []*classify.Model{loaded, resaved} {
				require.Equal(t, want.Classes, m.Classes())
				require.Equal(t, want.Features, m.Encoder().Features())
				for _, in := range want.Inputs {
					checkInput(t, m, dir, in)
				}
				for _, record := range want.Records {
					checkRecord(t, m, record)
				}
			}
		})
	}
}

func checkInput(t *testing.T, m *classify.Model, dir string, in recordedInput) {
	e, o := m.Encoder(), in.Options
	o.Unlabelled, o.Role, o.Label = true, "test", e.Label()
	table, err := dataset.Read(filepath.Join(dir, in.File), o)
	require.NoError(t, err)
	require.Equal(t, len(in.Rows), table.Len(), in.File)
	x, err := e.Encode(table)
	require.NoError(t, err)
	classes, probabilities, err := m.PredictTable(table)
	require.NoError(t, err)
	names := e.Features()
	for i, want := range in.Rows {
		place, features := in.File+", "+table.Line(i), map[string]float64{}
		for j, v := range x.Row(i) {
			features[names[j]] = v
		}
		assert.InDeltaMapValues(t, want.Features, features, roundingTolerance, place)
		assert.Equal(t, want.Label, m.Classes()[classes[i]], place)
		assert.InDelta(t, want.Probability, probabilities[i], roundingTolerance, place)
	}
}

func checkRecord(t *testing.T, m *classify.Model, want recordedRecord) {
	p := make([]float64, len(m.Classes()))
	_, err := m.PredictRecord(p, want.Fields)
	require.NoError(t, err)
	assert.InDeltaSlice(t, want.Probabilities, p, roundingTolerance, "PredictRecord of %q", want.Fields)
	if _, _, numeric := m.Encoder().Numeric(); !numeric {
		return
	}
	row := make([]float64, len(want.Fields))
	for j, field := range want.Fields {
		row[j], err = strconv.ParseFloat(field, 64)
		require.NoError(t, err)
	}
	clear(p)
	m.Predict(p, row)
	assert.InDeltaSlice(t, want.Probabilities, p, roundingTolerance, "Predict of %v", row)
}
