package csv

import (
	"encoding/csv"
	"math/rand/v2"
	"slices"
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

func TestSplitterReadsWhatPeopleWrite(t *testing.T) {
	for _, c := range []struct {
		dialect Dialect
		text    string
		want    [][]string
	}{
		{Dialect{Delimiter: ','}, "a,\"b\rc\"\rd,e\r", [][]string{{"a", "b\rc"}, {"d", "e"}}},
		{Dialect{Delimiter: ','}, "\"a, b\" , c\n d,  \"e\" \n", [][]string{{"a, b", "c"}, {"d", "e"}}},
		{Dialect{Delimiter: '\t'}, "\"No\" she said\ta\n5\" nail\t\tb\n", [][]string{{`"No" she said`, "a"}, {`5" nail`, "", "b"}}},
		{Dialect{Delimiter: ' '}, " 1  \t2 \"a b\"\n", [][]string{{"1", "2", "a b"}}},
		{Dialect{Delimiter: ',', NoQuotes: true}, "\"a,b\nc\",d", [][]string{{`"a`, "b"}, {`c"`, "d"}}},
	} {
		var got [][]string
		for s := NewSplitter(c.dialect, c.text, 0, 1); !s.Done(); {
			require.NoError(t, s.Next())
			got = append(got, slices.Clone(s.Fields))
		}
		require.Equal(t, c.want, got, "%q", c.text)
	}
}
