package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The README of testdata/models-v1 describes the files.
func TestPredictWithVersionOneModels(t *testing.T) {
	const rounding = 1e-12 // some processors fuse a multiplication and an addition
	files, err := filepath.Glob("../../testdata/models-v1/*/want.json")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		var want struct {
			Inputs []struct {
				File    string
				Options map[string]string
				Rows    []struct {
					Label       string
					Probability float64
				}
			}
		}
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(data, &want))
		dir := filepath.Dir(file)
		for _, in := range want.Inputs {
			t.Run(filepath.Base(dir)+"/"+in.File, func(t *testing.T) {
				args := []string{filepath.Join(dir, "model.lancbio"), filepath.Join(dir, in.File)}
				for option, value := range in.Options {
					args = append(args, "--"+strings.ToLower(option), value)
				}
				asCSV, asJSON := invoke(t.Context(), "predict", args...), invoke(t.Context(), "predict --json", args...)
				require.Zero(t, asCSV.code, asCSV.stderr)
				require.Zero(t, asJSON.code, asJSON.stderr)
				records, err := csv.NewReader(strings.NewReader(asCSV.stdout)).ReadAll()
				require.NoError(t, err)
				require.Len(t, records, 1+len(in.Rows))
				lines := json.NewDecoder(strings.NewReader(asJSON.stdout))
				for i, row := range in.Rows {
					probability, err := strconv.ParseFloat(records[1+i][2], 64)
					require.NoError(t, err)
					assert.Equal(t, []string{strconv.Itoa(i), row.Label}, records[1+i][:2])
					assert.InDelta(t, row.Probability, probability, rounding, "row %d", i)

					var line struct {
						Label       string  `json:"predicted_label"`
						Probability float64 `json:"probability"`
					}
					require.NoError(t, lines.Decode(&line))
					assert.Equal(t, row.Label, line.Label, "row %d", i)
					assert.InDelta(t, row.Probability, line.Probability, rounding, "row %d", i)
				}
				assert.False(t, lines.More())
			})
		}
	}
}
