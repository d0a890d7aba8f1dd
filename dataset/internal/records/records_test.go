package records

import (
	"encoding/csv"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSplitterReadsWhatEncodingCSVWrites(t *testing.T) {
	pieces := []string{"a", "é", ",", ";", "\t", " ", `"`, "\n", "1"}
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		var text strings.Builder
		w, rows := csv.NewWriter(&text), make([][]string, 3)
		w.Comma = rune(",;\t"[trial%3])
		for i := range rows {
			for range 2 + rng.IntN(3) {
				field := ""
				for range rng.IntN(5) {
					field += pieces[rng.IntN(len(pieces))]
				}
				rows[i] = append(rows[i], strings.TrimSpace(field))
			}
		}
		require.NoError(t, w.WriteAll(rows))
		s := NewSplitter(Dialect{Delimiter: byte(w.Comma)}, text.String(), 0, 1)
		for _, want := range rows {
			require.NoError(t, s.Next())
			require.Equal(t, want, s.Fields, "%q", text.String())
		}
		require.True(t, s.Done())
		require.Equal(t, 1+strings.Count(text.String(), "\n"), s.Line)
	}
}
