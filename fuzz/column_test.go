package fuzz

import (
	"encoding/csv"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

// columnOf returns a table whose column x has the given cells, beside one of numbers.
func columnOf(t *testing.T, o dataset.Options, cells ...string) (*dataset.Table, error) {
	var b strings.Builder
	records := [][]string{{"x", "w", "label"}}
	for i, cell := range cells {
		records = append(records, []string{cell, strconv.Itoa(i % 3), strconv.Itoa(i % 2)})
	}
	require.NoError(t, csv.NewWriter(&b).WriteAll(records))
	o.Format, o.Header, o.Delimiter, o.Label = "csv", "yes", ",", "label"
	return dataset.ReadInputs(t.Context(), o, dataset.Input{Name: "column", Reader: strings.NewReader(b.String())})
}

// FuzzColumn holds that no cells in a column of features refuse their table, and that they
// give finite features, the same after the encoder was saved.
func FuzzColumn(f *testing.F) {
	for _, cells := range []string{
		"$1,234.50|(€7)|12%|inf|1.2k|٣٫٥ ر.س|5 CR", "31/01/24 3:04 PM|2024-W05-3|5 мая 2024 г.|2024年1月31日(水)|20240131T235959+0530|Q1 2024",
		"12:30|14h05|never", "很好吃|อร่อยมาก|खाना|👍\ufe0f|ｽｼ", "SHOP*1|TAXI_22|1192-AGECH|7", "1|2|1|2|1|2|1|2|1|2|1|2|1.5|-1e308|1e308",
	} {
		f.Add(cells, uint8(0))
		f.Add(cells, uint8(3))
	}
	f.Fuzz(func(t *testing.T, list string, copies uint8) {
		var cells []string
		for range 1 + copies%8 {
			cells = append(cells, strings.Split(list, "|")...)
		}
		table, err := columnOf(t, dataset.Options{DateOrder: "dmy"}, cells...)
		if err != nil {
			return // it is not text
		}
		e, err := dataset.NewEncoder(table)
		require.NoError(t, err)
		want, err := e.Encode(table)
		require.NoError(t, err)
		require.NoError(t, dataset.Set{X: want, Labels: make([]int, table.Len()), Classes: []string{"a"}}.Validate())
		data, err := e.AppendBinary(nil)
		require.NoError(t, err)
		require.NoError(t, e.UnmarshalBinary(data))
		got, err := e.Encode(table)
		require.NoError(t, err)
		require.Equal(t, want, got)
		var review dataset.Review
		require.NoError(t, review.Add(e, table))
		if copies%8 > 0 && len(cells)/int(1+copies%8)%3 != 0 { // then each cell is in rows that differ
			require.NotContains(t, strings.Join(review.Notes(), ""), "were not in training")
		}
	})
}

func meanOf(t *testing.T, o dataset.Options, cell string) float64 {
	table, err := columnOf(t, o, cell, cell)
	require.NoError(t, err)
	e, err := dataset.NewEncoder(table)
	require.NoError(t, err, cell)
	return e.Means()[0]
}

// FuzzSpellings writes a moment and an amount in some way, and reads them back.
func FuzzSpellings(f *testing.F) {
	fuzzInputs(f, 40, func(t *testing.T, in *input) {
		at := time.Unix(int64(in.below(1<<16))*43201+int64(in.below(1<<16)), 0).In(time.FixedZone("", 1800*(in.below(48)-23)))
		order := pick(in, "dmy", "mdy")
		layout := pick(in, "2006-01-02", "2006/1/2", "2 Jan 2006", "Monday, January 2, 2006", "02-Jan-06", map[string]string{"dmy": "2/1/2006", "mdy": "01-02-2006"}[order])
		if !in.oneIn(4) {
			layout += pick(in, " 15:04", "T15:04:05", ", 3:04:05 PM") + pick(in, "", "-07:00", " Z0700")
		}
		want, err := time.Parse(layout, at.Format(layout))
		require.NoError(t, err)
		require.Equal(t, float64(want.Unix()), meanOf(t, dataset.Options{DateOrder: order}, at.Format(layout)), at.Format(layout))

		millions, thousands, units, cents := 1+in.below(999), in.below(1000), in.below(1000), in.below(100)
		marks := pick(in, [2]string{",", "."}, [2]string{".", ","}, [2]string{"\u00a0", ","}, [2]string{"'", "."}, [2]string{"", ","})
		amount := fmt.Sprintf(pick(in, "$%s", "%s €", "R$ %s", "CHF %s", "%s zł", "%s円", "₹ %s", "%s"),
			fmt.Sprintf("%d%s%03d%[2]s%03[4]d%s%02d", millions, marks[0], thousands, units, marks[1], cents))
		value := float64(((millions*1000+thousands)*1000+units))*100 + float64(cents)
		if in.oneIn(2) {
			amount, value = fmt.Sprintf(pick(in, "-%s", "(%s)", "−%s", "%s-"), amount), -value
		}
		require.Equal(t, value/100, meanOf(t, dataset.Options{}, amount), amount)
	})
}
