package dataset

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// withLabels returns a table that has each of the labels so many times.
func withLabels(t *testing.T, o Options, labels string, uses ...int) *Table {
	t.Helper()
	text := "x,grade\n"
	for k, label := range strings.Split(labels, "|") {
		text += strings.Repeat("1.5,"+label+"\n", uses[k])
	}
	return table(t, text, o)
}

func TestSpellingsOfALabel(t *testing.T) {
	for _, c := range []struct {
		labels  string
		uses    []int
		classes string
		note    string
	}{
		{"A|b|B|a", []int{13, 4, 13, 9}, "A|a|B|b", "are distinct classes"},
		{"a|A", []int{30, 30}, "A|a", "are distinct classes"},
		{"1.1|1.10|2", []int{9, 9, 9}, "1.1|1.10|2", "are distinct classes"},
		{"a.|A|a", []int{1, 20, 20}, "A|a", `"a." as "a"`},
		{"yes|Yes|no|no.", []int{100, 8, 20, 1}, "no|yes", `"Yes" as "yes", "no." as "no"`},
		{"1|1.0|-1|+1", []int{9, 9, 9, 9}, "-1|1", `"1.0" as "1"`},
		{"é|e\u0301|b", []int{9, 9, 9}, "b|é", "are one class"},
	} {
		rows := withLabels(t, Options{}, c.labels, c.uses...)
		assert.Equal(t, c.classes, strings.Join(Classes(rows), "|"))
		assert.NotContains(t, rows.LabelIndices(Classes(rows)), -1)
		assert.Contains(t, strings.Join(rows.Notes(), "\n"), c.note)
	}

	train := withLabels(t, Options{}, "ab|AB|c", 9, 9, 9)
	later := withLabels(t, Options{UsualLabel: "grade"}, "AB|ab|ab.|C|c", 1, 1, 1, 5, 5)
	classes := Classes(train, later)
	assert.Equal(t, []string{"AB", "ab", "c"}, classes, "training decides")
	assert.Equal(t, []int{0, 1, 1, 2}, later.LabelIndices(classes)[:4])
	assert.Empty(t, later.Notes())
	assert.Equal(t, []int{-1}, withLabels(t, Options{}, "Ab", 1).LabelIndices(classes), "it could be either")
}

func arffText(attributes string, rows ...string) string {
	return "@relation r\n@attribute " + strings.ReplaceAll(attributes, ";", "\n@attribute ") + "\n@data\n" + strings.Join(rows, "\n") + "\n"
}

func reloaded(t *testing.T, e *Encoder) *Encoder {
	t.Helper()
	loaded := new(Encoder)
	require.NoError(t, loaded.UnmarshalBinary(saved(t, e)))
	return loaded
}

func TestDeclaredValuesAreExact(t *testing.T) {
	for _, list := range []string{"a,A", "hid,hId,hEd,hed", "NA,EU,AS", "NA,none,null", "'?',-,x", "1,1.0,01,2", "yes,yes."} {
		values := strings.Split(list, ",")
		var lines []string
		for k, v := range values {
			lines = append(lines, fmt.Sprintf("%s,%d.5,%[1]s\n%[1]s,%[2]d.25,%[1]s", v, k))
		}
		text := arffText("v {"+list+"};x real;kind {"+list+"}", append(lines, "?,9.5,"+values[0], "?,9.25,"+values[0], "?,1,?")...)
		for _, o := range []Options{{}, {Ranks: 2}} {
			rows := table(t, text, o)
			assert.ElementsMatch(t, strings.Split(strings.ReplaceAll(list, "'", ""), ","), Classes(rows))
			assert.Equal(t, []int{2*len(values) + 2}, rows.LeftOut())
			e := reloaded(t, encoder(t, rows))
			require.Equal(t, len(values)+1, e.Widths()[0], "a feature for each value, and one for having any: %s", list)
			x, n, seen := encoded(t, e, table(t, text, Options{})), e.NumFeatures(), map[int]bool{}
			for k, v := range values {
				columns, _, err := e.AppendRecord(nil, nil, []string{strings.Trim(v, "'"), "0"})
				require.NoError(t, err)
				assert.Equal(t, 1.0, x[2*k*n+columns[0]], v)
				seen[columns[0]] = columns[0] < len(values)
			}
			assert.Len(t, seen, len(values), list)
			missing, _, err := e.AppendRecord(nil, nil, []string{"n/a", "0"})
			require.NoError(t, err)
			assert.Len(t, missing, 1, "a marker that was not declared")
		}
	}
	rows := table(t, arffText("s string;kind string", "NA,'?'", "NA,NA", "EU,NA", "EU,'?'"), Options{})
	assert.Equal(t, []string{"?", "NA"}, Classes(rows))
	rows = table(t, arffText("x real;kind {Yes,a,A}", "1,Yes", "2,A", "3,NA"), Options{Missing: []string{"NA"}})
	assert.Equal(t, []int{0, -1}, rows.LabelIndices([]string{"yes", "a"}))
}

func TestDeclaredPatternIsFollowed(t *testing.T) {
	days := make([]time.Time, 30)
	for i := range days {
		days[i] = time.Date(2020+i%3, time.Month(1+i%12), 1+i%5, 0, 0, 0, 0, time.UTC)
	}
	plain := oneColumn(t, len(days), Options{}, func(i int) string { return days[i].Format(time.DateOnly) })
	want := encoded(t, encoder(t, plain), plain)
	for pattern, layout := range map[string]string{"ddMMyyyy": "02012006", "dd/MM/yyyy": "02/01/2006", "MM.dd.yyyy": "01.02.2006", "yyyy.dd.MM": "2006.02.01", "yyDDD": "06002"} {
		lines := make([]string, len(days))
		for i, day := range days {
			lines[i] = day.Format(layout) + "," + "ab"[i%2:][:1]
		}
		header := `x date "` + pattern + `";class {a,b}`
		rows := table(t, arffText(header, lines...), Options{})
		e := reloaded(t, encoder(t, rows))
		assert.Equal(t, want, encoded(t, e, rows), pattern)
		assert.Equal(t, want, encoded(t, e, plain), pattern)
		assert.Equal(t, want, encoded(t, encoder(t, plain), rows), pattern)
		assert.Equal(t, want, encoded(t, e, table(t, "x,class\n"+strings.Join(lines, "\n"), Options{})), pattern)
		assert.Empty(t, reviewed(t, e, rows))
		_, values, err := e.AppendRecord(nil, nil, []string{days[1].Format(layout)})
		require.NoError(t, err)
		assert.Equal(t, want[1:2], values)

		_, err = NewEncoder(table(t, arffText(header, lines[0], "'Jan 5, 2020',a"), Options{}))
		assert.ErrorContains(t, err, `line 6: column "x": "Jan 5, 2020" is not a date of the pattern `+pattern)
	}
}

func TestLaterFileOverrulesAPattern(t *testing.T) {
	rows := table(t, arffText("x date dd/MM/yyyy;class {a,b}", "02/01/2024,a", "31/01/2024,b"), Options{})
	e := encoder(t, rows)
	assert.Equal(t, encoded(t, e, rows), encoded(t, e, table(t, "x,class\n01/02/2024,a\n01/31/2024,b\n", Options{})))
}

func TestOlderEncodersPassOverDeclarations(t *testing.T) {
	lines := []string{"06.01.2021,NA,a", "07.02.2021,x,b", "08.03.2021,x,a"}
	undeclared := table(t, "d,v,class\n"+strings.Join(lines, "\n"), Options{})
	e := encoder(t, undeclared)
	e.version = 2
	assert.Equal(t, encoded(t, e, undeclared), encoded(t, e, table(t, arffText("d date MM.dd.yyyy;v {NA,x};class {a,b}", lines...), Options{})))
}

func TestBlanksTellDeclaredValuesApart(t *testing.T) {
	rows := table(t, arffText("g {' x',x,' y'};n numeric;class {' a',a}", "' x',' 1',' a'", "x,2,a", "' y',3,a", "{1 4}"), Options{})
	e := reloaded(t, encoder(t, rows))
	assert.Equal(t, []string{"g= x", "g=x", "g=y", "n"}, e.Features())
	assert.Equal(t, []int{0, 1, 1, 0}, rows.LabelIndices(Classes(rows)))
	assert.Contains(t, record(t, e, " x", "1"), "g= x")
	assert.Contains(t, record(t, e, "x ", "1"), "g=x")
}

func TestCommonSpellingsOfMissingAreCategories(t *testing.T) {
	text := func(values ...string) string {
		return "risk,x,label\n" + lines(60, func(i int) string { return fmt.Sprintf("%s,%d.5,%d", values[i%3], i, i%3) })
	}
	e := learnt(t, text("None", "NA", "High"))
	assert.Contains(t, notesOf(e), "set Options.Missing")
	assert.Equal(t, []string{"risk=high", "risk=na", "risk=none", "x"}, e.Features())
	assert.Contains(t, record(t, reloaded(t, e), "None", "1"), "risk=none")
	assert.Contains(t, learnt(t, text("None", "", "High")).Features(), "risk=none")
	assert.NotContains(t, learnt(t, text("NA", "na", "High")).Features(), "risk=na")
}
