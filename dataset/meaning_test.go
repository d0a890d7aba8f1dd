package dataset

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

// generated returns CSV text with the given header, and a row from each call.
func generated(header string, rows int, row func(i int) []string) string {
	var b strings.Builder
	w := csv.NewWriter(&b)
	for i := range rows {
		_ = w.Write(row(i)) // a Builder cannot fail
	}
	w.Flush()
	return header + "\n" + b.String()
}

// oneColumn returns a table with a column x and labels.
func oneColumn(t *testing.T, rows int, o Options, cell func(i int) string) *Table {
	t.Helper()
	return table(t, generated("x,label", rows, func(i int) []string { return []string{cell(i), "ab"[i%2:][:1]} }), o)
}

func notesOf(e *Encoder) string { return strings.Join(e.Notes(), "\n") }

func reviewed(t *testing.T, e *Encoder, tables ...*Table) string {
	t.Helper()
	var r Review
	for _, rows := range tables {
		require.NoError(t, r.Add(e, rows))
	}
	return strings.Join(r.Notes(), "\n")
}

// assertSpellingsAgree learns from each spelling in turn, and encodes every other.
func assertSpellingsAgree(t *testing.T, tables map[string]*Table) {
	t.Helper()
	var want []float64
	for name, learnt := range tables {
		e := new(Encoder)
		require.NoError(t, e.UnmarshalBinary(saved(t, encoder(t, learnt))))
		require.Equal(t, []string{"x"}, e.Features(), name)
		for later, rows := range tables {
			if want == nil {
				want = encoded(t, e, rows)
			}
			require.Equal(t, want, encoded(t, e, rows), "learnt from %s, given %s", name, later)
		}
	}
}

func TestRespeltDatesGiveTheSameFeatures(t *testing.T) {
	tables := map[string]*Table{}
	for _, layout := range []string{time.DateOnly, time.RFC3339, "02/01/2006", "1/2/2006", "1/2/06 3:04 PM", "02.01.06", "06-01-02", "20060102", "Jan 2, 2006", "2006年1月2日"} {
		tables[layout] = oneColumn(t, 40, Options{}, func(i int) string { return time.Date(2021, 1, 1+17*i, 0, 0, 0, 0, time.UTC).Format(layout) })
	}
	assertSpellingsAgree(t, tables)
	clear(tables)
	for _, layout := range []string{"15:04", "3:04:05 PM", "15h04"} {
		tables[layout] = oneColumn(t, 40, Options{}, func(i int) string { return time.Unix(int64(1860*i), 0).UTC().Format(layout) })
	}
	assertSpellingsAgree(t, tables)
}

func TestRespeltNumbersGiveTheSameFeatures(t *testing.T) {
	tables := map[string]*Table{}
	for _, forms := range [][2]string{
		{"%d%03d.%02d", "-%d%03d.%02d"}, {"%d.%03d,%02d", "-%d.%03d,%02d"}, {"$%d,%03d.%02d", "($%d,%03d.%02d)"}, {"%d\u202f%03d,%02d €", "−%d\u202f%03d,%02d €"},
		{"R$ %d.%03d,%02d", "-R$ %d.%03d,%02d"}, {"CHF %d'%03d.%02d", "CHF %d'%03d.%02d-"}, {"%d %03d,%02d zł", "-%d %03d,%02d zł"}, {"%d%03d%02d%%", "-%d%03d%02d%%"},
	} {
		tables[forms[0]] = oneColumn(t, 30, Options{}, func(i int) string { return fmt.Sprintf(forms[i%2], 1+i, 37*i%1000, 7*i%100) })
	}
	assertSpellingsAgree(t, tables)
}

func TestMarksBeforeThreeDigits(t *testing.T) {
	for _, c := range []struct {
		cells string
		o     Options
		mean  float64
	}{
		{"1.200 €|3.400 €", Options{}, 2300},
		{"1.200 €|3.400 €", Options{Decimal: "."}, 2.3},
		{"¥1,200|¥3,400", Options{}, 2300},
		{"$1.200|$3.400", Options{}, 2.3},
		{"1.200 kg|3.400 kg", Options{}, 2.3},
		{"1.200 kg|400 kg", Options{}, 800},
		{"1.200 kg|0,5 kg", Options{}, 600.25},
	} {
		cells := strings.Split(c.cells, "|")
		assert.InDelta(t, c.mean, encoder(t, oneColumn(t, 2, c.o, func(i int) string { return cells[i] })).Means()[0], 1e-9, c.cells)
	}
	e := encoder(t, table(t, "a,b,label\n1.5,\"2,5\",x\n2.5,\"1.000\",y\n3.5,\"0,5\",y\n", Options{}))
	assert.InDeltaSlice(t, []float64{2.5, 1003.0 / 3}, e.Means(), 1e-9, "each column has its own mark")
}

func TestDayAgainstMonth(t *testing.T) {
	seconds := func(month time.Month, day int) float64 {
		return float64(time.Date(2024, month, day, 0, 0, 0, 0, time.UTC).Unix())
	}
	const unclear = "x,label\n01/02/2024,a\n"
	_, err := NewEncoder(table(t, unclear, Options{}))
	var ambiguity *AmbiguityError
	require.ErrorAs(t, err, &ambiguity)
	assert.Equal(t, "DateOrder", ambiguity.Option)
	assert.Equal(t, seconds(2, 1), encoder(t, table(t, unclear, Options{DateOrder: "dmy"})).Means()[0])
	assert.Equal(t, seconds(1, 2), encoder(t, table(t, unclear, Options{DateOrder: "mdy"})).Means()[0])
	assert.Equal(t, seconds(1, 2), encoder(t, table(t, "x,z,label\n01/02/2024,01/31/2024,a\n", Options{})).Means()[0], "another column shows it")

	e := encoder(t, table(t, "x,label\n01/02/2024,a\n01/31/2024,b\n", Options{}))
	assert.Equal(t, []float64{-1}, encoded(t, e, table(t, unclear, Options{})), "as in training")
	assert.Contains(t, reviewed(t, e, table(t, unclear, Options{})), `"01/02/2024" was read month first`)
	assert.Equal(t, []float64{1}, encoded(t, e, table(t, "x,label\n31/01/2024,a\n", Options{})), "as the later file shows")
	_, values, err := e.AppendRecord(nil, nil, []string{"01/02/2024"})
	require.NoError(t, err)
	assert.Equal(t, []float64{-1}, values)

	monthly := oneColumn(t, 60, Options{DateOrder: "dmy"}, func(i int) string { return fmt.Sprintf("01/%02d/%d", 1+i%12, 15+i/12) })
	assert.Contains(t, notesOf(encoder(t, monthly)), "day first")
	assert.Equal(t, encoded(t, encoder(t, monthly), monthly)[:2], encoded(t, encoder(t, monthly), table(t, "x,label\n01/01/15,a\n01/02/15,b\n", Options{})))

	_, err = encoder(t, table(t, "x,label\n2024-01-02,a\n2024-01-31,b\n", Options{})).Encode(table(t, unclear, Options{}))
	assert.ErrorAs(t, err, &ambiguity, "training gave no order")
	_, err = e.Encode(table(t, "x,label\n45000,a\n", Options{}))
	assert.ErrorContains(t, err, `"45000" is not a date`)
}

func TestOddColumnsAreUsedOrDroppedWithANote(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	among := func(odd string, every int, usual func(int) string) func(int) string {
		return func(i int) string {
			if i%every == 1 {
				return odd
			}
			return usual(i)
		}
	}
	measured := func(i int) string { return fmt.Sprintf("%.2f", float64(i)/7) }
	for _, c := range []struct {
		cell       func(i int) string
		kind, note string
	}{
		{among("-Inf", 50, measured), "numbers", `infinite values count as missing: 2, such as "-Inf" on line 3`},
		{among("#DIV/0!", 3, measured), "numbers", `not numbers count as missing: 33, such as "#DIV/0!" on line 3; set Options.Categorical to "x"`},
		{among("unknown", 2, strconv.Itoa), "numbers", `not numbers count as missing: 50`},
		{among("never", 4, func(i int) string { return fmt.Sprintf("%d-03-01", 1950+i) }), "dates", `not dates count as missing: 25`},
		{among("500 g", 50, func(i int) string { return measured(i) + " kg" }), "numbers", `such as "500 g"`},
		{among("€5.00", 50, func(i int) string { return "$" + measured(i) }), "numbers", `another unit were not converted: 2`},
		{among("3+", 5, func(i int) string { return strconv.Itoa(i % 3) }), "categories", `mixes values such as "0" and "3+"; set Options.Numeric to "x"`},
		{func(i int) string { return fmt.Sprint(20+i%30, "MF"[i%2:][:1]) }, "categories", ""},
		{func(i int) string { return fmt.Sprint("K", i%3) }, "categories", ""},
		{func(i int) string { return fmt.Sprint([]string{"", "", "A/"}[i%3], 100+i%70) }, "categories", `set Options.Ignore to "x"`},
		{func(i int) string { return fmt.Sprint([]string{"TAXI_", "Grocer*", "FUEL"}[i%3], rng.Uint32()) }, "text", "since its values seldom repeat"},
		{func(i int) string { return fmt.Sprintf("%04d-%c%cQZ", 9999-i, 'A'+rng.IntN(26), 'A'+rng.IntN(26)) }, "", `dropped as an index or identifier; set Options.Text to "x"`},
		{func(int) string { return fmt.Sprintf("CUST-%x", rng.Uint64()) }, "", "dropped"},
		{strconv.Itoa, "", `set Options.Numeric to "x" to keep it`},
	} {
		text := generated("w,x,label", 100, func(i int) []string { return []string{"K" + strconv.Itoa(i%2), c.cell(i), "ab"[i%2:][:1]} })
		rows := table(t, text, Options{})
		e := encoder(t, rows)
		assert.Contains(t, notesOf(e), c.note)
		if name, _, _ := rows.Identifier(); c.kind == "" {
			assert.Equal(t, []string{"w"}, e.Columns(), c.note)
			assert.Equal(t, "x", name)
		} else {
			assert.Regexp(t, "as "+c.kind+`( "w",)? "x"`, e.Notes()[0], text[:60])
		}
		s, err := rows.Set(e, Classes(rows))
		require.NoError(t, err)
		require.NoError(t, s.Validate())
		for _, o := range []Options{{Categorical: []string{"x"}}, {Text: []string{"x"}}} {
			assert.Equal(t, []string{"w", "x"}, encoder(t, table(t, text, o)).Columns())
		}
	}
}

func TestReview(t *testing.T) {
	e := encoder(t, table(t, "sex,mass,rate,label\nmale,70 kg,5%,a\nfemale,60 kg,7%,b\n", Options{}))
	later := func(rows string) *Table { return table(t, "sex,mass,rate\n"+rows, Options{Unlabelled: true}) }
	assert.Empty(t, reviewed(t, e, later("MALE,80 kg,1%\n,,\nfemale,,2%\n")))
	notes := reviewed(t, e, later("M,80 kg,5\nmale,heavy,6\n"), later("F,inf,7\n"))
	assert.Contains(t, notes, `Column "sex": categories that were not in training, or in one row of it, count as none: 2 of 3 rows, such as "M" on line 2`)
	assert.Contains(t, notes, `Column "mass": cells that are not numbers count as missing: 1, such as "heavy"`)
	assert.Contains(t, notes, `Column "mass": infinite values count as missing: 1`)
	assert.Contains(t, notes, `Column "rate": the unit is none, and was "%" in training`)
	_, err := e.Encode(later("male,150 lb,5%\n"))
	assert.ErrorContains(t, err, `"150 lb" is not a finite number in kg`)
}

func TestOutliersDoNotFlattenAColumn(t *testing.T) {
	for _, c := range []struct {
		rows, every int
		level       float64
		outliers    []float64
	}{
		{30, 30, 5, []float64{999999}},
		{5000, 5000, 5, []float64{1e300}},
		{400, 16, 5, []float64{-9999}},
		{100, 25, 5, []float64{-1e6, 1e6}},
		{200, 50, 1.7e9, []float64{0}},
	} {
		value := func(i int) float64 {
			if i%c.every == 3 {
				return c.outliers[i/c.every%len(c.outliers)]
			}
			return c.level + float64(i%2) + 0.1*math.Sin(float64(i))
		}
		values := make([]float64, c.rows)
		var pairs strings.Builder
		for i := range values {
			values[i] = value(i)
			fmt.Fprintf(&pairs, "%d 7:%v\n", i%2, values[i])
		}
		text := generated("x,label", c.rows, func(i int) []string { return []string{fmt.Sprint(values[i]), "a"} })
		rows := table(t, text, Options{})
		e := encoder(t, rows)
		x := encoded(t, e, rows)
		assert.Greater(t, x[e.NumFeatures()]-x[0], 0.5, "%v", c)
		assert.Contains(t, notesOf(e), fmt.Sprintf(`in "x": %d, such as that on line 5; set Options.KeepOutliers`, c.rows/c.every))
		for _, other := range []*Table{table(t, pairs.String(), Options{}), table(t, string(filetest.NPY(t, "<f8", "False", fmt.Sprint(c.rows, ", 1"), values...)), Options{Unlabelled: true})} {
			assert.Equal(t, x, encoded(t, encoder(t, other), other))
		}
		assert.Equal(t, saved(t, e), saved(t, encoder(t, table(t, text, Options{Ranks: 2}))))
		rows = table(t, text, Options{KeepOutliers: true})
		x = encoded(t, encoder(t, rows), rows)
		assert.Less(t, x[1]-x[0], 0.01)
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for _, draw := range []func() float64{rng.NormFloat64, rng.ExpFloat64, func() float64 { return math.Exp(rng.NormFloat64()) }, func() float64 { return float64(rng.IntN(30) / 29) }} {
		low, _ := encoder(t, oneColumn(t, 2000, Options{}, func(int) string { return fmt.Sprint(draw()) })).Bounds()
		assert.True(t, math.IsInf(low[0], -1), "an ordinary tail is left alone")
	}
}

func TestRowsWithoutALabelAreLeftOut(t *testing.T) {
	inPieces(t, 60, 300)
	blank := func(i int) bool { return i%7 == 0 || i >= 30 && i < 50 }
	var kept, gone []int
	full, clean := "id,x,town,label\n", "id,x,town,label\n"
	for i := range 90 {
		row := fmt.Sprintf("r%d,%d.5,t%d,", i, i, i/3)
		if blank(i) {
			gone, full = append(gone, i), full+row+[]string{"", "NA", "?"}[i%3]+"\n"
		} else {
			kept, full, clean = append(kept, i), full+row+"ab"[i%2:][:1]+"\n", clean+row+"ab"[i%2:][:1]+"\n"
		}
	}
	want := table(t, clean, Options{})
	for _, o := range []Options{{}, {Workers: 3}, {Ranks: 2}} {
		rows := table(t, full, o)
		assert.Contains(t, rows.Notes(), `Rows without a label were left out: 30, the first on line 2; if "NA" is a class, set Options.Missing to "?" or the true markers.`)
		assert.Equal(t, want.Labels(), rows.Labels())
		assert.Equal(t, gone, rows.LeftOut())
		assert.Equal(t, saved(t, encoder(t, want)), saved(t, encoder(t, rows)))
		name, ids, err := rows.Identifier()
		require.NoError(t, err)
		assert.Equal(t, "id", name)
		for row, i := range kept {
			require.Equal(t, []string{strconv.Itoa(i), fmt.Sprint("line ", i+2), fmt.Sprint("r", i)}, []string{strconv.Itoa(rows.Number(row)), rows.Line(row), ids[row]})
		}
		names, cells, err := rows.Cells([]int{len(kept) - 1, 0})
		require.NoError(t, err)
		assert.Equal(t, [][]string{{"id", "x", "town", "label"}, {"r89", "89.5", "t29", "b"}, {"r1", "1.5", "t0", "b"}}, append([][]string{names}, cells...))
	}
	e := encoder(t, want)
	var numbers []int
	var features []float64
	for rows, err := range ReadBatches(t.Context(), Options{}, Input{Reader: strings.NewReader(full)}) {
		require.NoError(t, err)
		for row := range rows.Len() {
			numbers = append(numbers, rows.Number(row))
		}
		features = append(features, encoded(t, e, rows)...)
	}
	assert.Equal(t, kept, numbers)
	assert.Equal(t, encoded(t, e, want), features)

	assert.Equal(t, 90, table(t, full, Options{Unlabelled: true}).Len())
	assert.Equal(t, []int{1}, table(t, "1 1:1\n2:1\n0 1:2\n", Options{}).LeftOut())
	_, err := readString(t, "a,label\n1,\n2,NA\n", Options{})
	assert.ErrorContains(t, err, "no row has a label")
}

func TestListsOfLabels(t *testing.T) {
	read := func(labels string, o Options) (*Table, error) {
		list := strings.Split(labels, "/")
		return readString(t, generated("x,label", 4*len(list), func(i int) []string { return []string{"1", list[i%len(list)]} }), o)
	}
	for _, labels := range []string{"[0, 1]/[2]", "['a', 'b']/['c']", "{a,b}/{c}", "[0 1]/[1 0]", "('a', 'b')/('c',)", "a|b/a/b", "a;b/b;a", "a, b/a/b", "1,2/1/2"} {
		_, err := read(labels, Options{})
		assert.ErrorContains(t, err, `column "label": the row has several labels`, labels)
		rows, err := read(labels, Options{ExactLabels: true})
		require.NoError(t, err)
		assert.Len(t, Classes(rows), strings.Count(labels, "/")+1)
	}
	for _, labels := range []string{"[0]/[1]", "(0, 5]/(5, 10]", "Smith, J/Jones, K", "1/1,5/5", "north east/north/east", "[not spam]/[spam]", "Food, drink/Food"} {
		_, err := read(labels, Options{})
		assert.NoError(t, err, labels)
	}
}

func TestLabelGuesses(t *testing.T) {
	for _, c := range []struct {
		header, row, label, note string
	}{
		{"letter,a,b", "L%[1]d,%[3]d,%[2]d", "b", `set Options.Label to "letter"`},
		{"sex,a,b", "L%[1]d,%[3]d,%[1]d", "b", `column "b", the last.`},
		{"age,Class,delay,satisfied", "%[3]d,C%[2]d,%[3]d,s%[1]d", "Class", `set Options.Label to "satisfied"`},
		{"age,Churn,town", "%[3]d,%[1]d,t%[2]d", "town", `set Options.Label to "Churn"`},
		{"age,Survived,port", "%[3]d,%[1]d,%[4]s", "Survived", "the likeliest"},
		{"kind,message", "k%[1]d,some words w%[3]d", "kind", "the likeliest"},
	} {
		text := c.header + "\n"
		for i := range 40 {
			text += fmt.Sprintf(c.row, i%2, i%5, 3*i, "SC"[:i%3]) + "\n"
		}
		rows := table(t, text, Options{})
		assert.Equal(t, c.label, rows.LabelColumn())
		assert.Contains(t, rows.Notes()[0], c.note)
	}
	_, err := readString(t, generated("a,kind,b", 40, func(i int) []string { return []string{strconv.Itoa(3 * i), "pq"[i%2:][:1], fmt.Sprint(i, ".5")} }), Options{})
	assert.ErrorContains(t, err, `set Options.Label to "kind"`)
}

func TestInfinitiesAndBlankLabelsOfArrays(t *testing.T) {
	o := Options{LabelFile: filetest.Put(t, t.TempDir(), "y.npy", filetest.NPY(t, "<f8", "False", "4,", 0, 1, math.NaN(), 1))}
	for _, data := range [][]byte{
		filetest.NPY(t, "<f8", "False", "4, 1", 1, math.Inf(1), 9, 3),
		filetest.NPY(t, ">f4", "False", "4, 1", 1, float32(math.Inf(-1)), 9, 3),
	} {
		rows := table(t, string(data), o)
		assert.Equal(t, []string{"Infinite values count as missing: 1, the first in example 1.", "Rows without a label were left out: 1, the first on example 2."}, rows.Notes())
		assert.Equal(t, []float64{-1, 0, 1}, encoded(t, encoder(t, rows), rows))
	}
}
