package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPredictGivesEveryProbability(t *testing.T) {
	t.Chdir(t.TempDir())
	classes, rows := []string{"007", "=sum, of", "row"}, []byte("x,label\n")
	for i := range 60 {
		rows = fmt.Appendf(rows, "%d.%d,%q\n", i%3, i, classes[i%3])
	}
	writeFile(t, "rows.csv", rows)
	succeed(t, "tune rows.csv")
	const predict = "predict " + defaultOut + "/model.lancbio rows.csv"
	read := func(command string) [][]string {
		records, err := csv.NewReader(strings.NewReader(succeed(t, command).stdout)).ReadAll()
		require.NoError(t, err)
		require.Len(t, records, 61)
		return records
	}
	plain, all := read(predict), read(predict+" --all-classes")
	assert.Equal(t, append(plain[0], "probability_007", "probability_=sum, of", "probability_row"), all[0])
	assert.NotContains(t, succeed(t, predict+" --json").stdout, "probabilities")
	lines := json.NewDecoder(strings.NewReader(succeed(t, predict+" --all-classes --json").stdout))
	for i, record := range all[1:] {
		var line prediction
		require.NoError(t, lines.Decode(&line))
		assert.Equal(t, plain[1+i], record[:3])
		assert.Equal(t, line.Probability, line.Probabilities[line.Label])
		sum := 0.0
		for c, class := range classes {
			assert.Equal(t, strconv.FormatFloat(line.Probabilities[class], 'g', -1, 64), record[3+c])
			sum += line.Probabilities[class]
		}
		assert.InDelta(t, 1, sum, 1e-12)
	}
}
