package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// lines returns a header, unless it is empty, and n rows.
func lines(header string, n int, row func(i int) string) []byte {
	var b bytes.Buffer
	if header != "" {
		b.WriteString(header + "\n")
	}
	for i := range n {
		b.WriteString(row(i) + "\n")
	}
	return b.Bytes()
}

// npyFile returns an array of float64 whose shape is written as in Python.
func npyFile(t *testing.T, shape string, values []float64) []byte {
	header := "{'descr': '<f8', 'fortran_order': False, 'shape': " + shape + ", }\n"
	b := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
	b, err := binary.Append(b, binary.LittleEndian, values)
	require.NoError(t, err)
	return b
}

func TestCleanWithoutTrustedRows(t *testing.T) {
	inBlobFolder(t)
	got := succeed(t, "clean noisy.csv --json").learnt(t)
	assert.Equal(t, 13, *got.Flagged)
	assert.InDelta(t, 13.0/90, float64(*got.NoiseEstimate), 0.02)
	assert.True(t, slices.IsSorted([]number{*got.NoiseLow, *got.NoiseEstimate, *got.NoiseHigh}))
	assert.Contains(t, readText(t, "lancbio-out/report.html"), "It did not run")

	text := succeed(t, "clean test.csv").stdout
	for _, want := range []string{"There are no trusted rows", "flagged as wrong: 0 ", "The most suspect rows", "against the labels as given"} {
		assert.Contains(t, text, want)
	}
	assert.NotContains(t, succeed(t, "clean noisy.csv --trusted trusted.csv").stdout, "no trusted rows")
}

func TestFeaturesAreAddedWhereTheyHelpAndFit(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"train.csv", "test.csv"} {
		writeFile(t, name, lines("x,label", 200, func(int) string {
			x := rng.NormFloat64()
			return fmt.Sprintf("%.4f,%t", x, math.Abs(x) < 0.7)
		}))
	}
	const line = "tune train.csv --test test.csv "
	linear, auto := succeed(t, line+"--json --features linear").learnt(t), succeed(t, line+"--json").learnt(t)
	assert.Zero(t, linear.AddedFeatures)
	assert.Less(t, *linear.TestAccuracy, number(0.75))
	assert.Positive(t, auto.AddedFeatures)
	assert.Greater(t, *auto.TestAccuracy, number(0.93))
	assert.Contains(t, readText(t, "lancbio-out/report.html"), "Added features: ")
	assert.Contains(t, succeed(t, "predict lancbio-out/model.lancbio test.csv").stderr, fmt.Sprintf("accuracy %.2f%%", 100**auto.TestAccuracy))
}

func TestRowsAreRankedAndNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	essay := strings.Repeat("and so on ", 30) + "<i>to the end"
	for id, want := range map[string]string{"id": "id", "row": "input_row"} {
		writeFile(t, "a.csv", lines(id+",<u>remark,label", 60, func(i int) string {
			label := []string{"up", "down"}[i%2]
			text := "it went " + label + " " + essay
			switch i {
			case 3:
				label = ""
			case 10:
				label = "down"
			}
			return fmt.Sprintf("=k%d,%s,%s", i, text, label)
		}))
		succeed(t, "clean a.csv")
		records := parseRecords(t, readText(t, "lancbio-out/rows.csv"))
		assert.Equal(t, []string{"review_rank", want, "checked_label"}, records[0][6:])
		scores := make([]float64, len(records)-1)
		for _, record := range records[1:] {
			assert.Equal(t, "'=k"+record[0], record[7])
			assert.Equal(t, record[0] == "10", record[6] == "1")
			rank, err := strconv.Atoi(record[6])
			require.NoError(t, err)
			scores[rank-1], err = strconv.ParseFloat(record[3], 64)
			require.NoError(t, err)
		}
		assert.True(t, slices.IsSorted(scores))
		page := readText(t, "lancbio-out/report.html")
		assert.Regexp(t, `>&lt;u&gt;remark</th>.*\s*<tbody>\s*<tr class="marked"><td class="n">10<.*=k10<.*<details>.*&lt;i&gt;to the end</div>.*line 12<`, page)
		assert.Less(t, strings.Index(page, "most suspect rows"), strings.Index(page, "Comparison with"))
	}
}

func TestClassFoldersAreShownInFull(t *testing.T) {
	t.Chdir(t.TempDir())
	for i := range 10 {
		class := []string{"up", "down"}[i%2]
		writeFile(t, fmt.Sprintf("posts/%s/%d", class, i), []byte(strings.Repeat(class+" ", 100)+"\nthe end"))
	}
	succeed(t, "clean posts")
	assert.Equal(t, 10, strings.Count(readText(t, "lancbio-out/report.html"), "\nthe end</div>"))
}

func TestProbabilitiesInEveryLayout(t *testing.T) {
	t.Chdir(t.TempDir())
	// The features say nothing, so only the probabilities can find the wrong label of row 4.
	const n = 60
	classes := []string{"Bee", "ant", "cat"} // as scikit-learn sorts them
	writeFile(t, "a.csv", lines("id,x,label", n, func(i int) string {
		if i == 4 {
			return "k4,0,cat"
		}
		return fmt.Sprintf("k%d,%d,%s", i, i/3%2, classes[i%3])
	}))
	var values []float64
	row := func(i int, separator string, order ...int) string {
		var cells []string
		for _, class := range order {
			cells = append(cells, fmt.Sprint(values[3*i+class]))
		}
		return strings.Join(cells, separator)
	}
	for i := range n {
		p := []float64{0.01, 0.01, 0.01}
		p[i%3] = 0.98
		values = append(values, p...)
	}
	sorted := func(i int) string { return row(i, ",", 0, 1, 2) }
	indexed := func(i int) string { return fmt.Sprintf("%d,%s", i, sorted(i)) }
	var want string
	for name, content := range map[string][]byte{
		"array":     npyFile(t, "(60, 3)", values),
		"bare":      lines("", n, sorted),
		"spaces":    lines("", n, func(i int) string { return row(i, " ", 0, 1, 2) }),
		"named":     lines("CAT,Bee,ant", n, func(i int) string { return row(i, ",", 2, 0, 1) }),
		"savetxt":   lines("# Bee,ant,cat", n, sorted),
		"numbered":  lines("0,1,2", n, sorted),
		"pandas":    lines(",0,1,2", n, indexed),
		"index":     lines("", n, indexed),
		"ids":       lines("id,ant,cat,Bee", n, func(i int) string { return fmt.Sprintf("k%d,%s", i, row(i, ",", 1, 2, 0)) }),
		"semicolon": lines("Bee;ant;cat", n, func(i int) string { return strings.ReplaceAll(row(i, ";", 0, 1, 2), ".", ",") }),
	} {
		writeFile(t, name, content)
		assert.Contains(t, succeed(t, "clean a.csv --probabilities "+name).stdout, "judged by your probabilities", name)
		got := readText(t, "lancbio-out/rows.csv")
		if want == "" {
			want = got
		}
		assert.Equal(t, want, got, name)
	}
	assert.Regexp(t, `\n4,cat,ant,.*,true,1,k4,\n`, want)
	assert.Equal(t, 1, strings.Count(want, "true"))

	but := func(cells string) []byte {
		return lines("Bee,ant,cat", n, func(i int) string {
			if i == 7 {
				return cells
			}
			return sorted(i)
		})
	}
	for want, content := range map[string][]byte{
		"59 rows under its header; want one for each of the 60": lines("Bee,ant,cat", n-1, sorted),
		`"dog" in column 2`:                    lines("Bee,dog,cat", n, sorted),
		`"Ant" again in column 3`:              lines("Bee,ant,Ant", n, sorted),
		`no column for "cat"`:                  lines("Bee,ant", n, func(int) string { return "0.5,0.5" }),
		"each of the 3 classes":                lines("", n, func(int) string { return "0.5,0.5" }),
		"line 9: column 2 has no number":       but("0.5,,0.5"),
		"line 9: column 1 is -2":               but("-2,1.5,1.5"),
		"line 9: the probabilities sum to 0.6": but("0.2,0.2,0.2"),
		`line 2: "id" is "k59"`:                lines("id,Bee,ant,cat", n, func(i int) string { return fmt.Sprintf("k%d,%s", n-1-i, sorted(i)) }),
		"above line 2 is not a header":         lines("# cat ant Bee", n, func(i int) string { return row(i, " ", 2, 1, 0) }),
		"two dimensions":                       npyFile(t, "(60, 3, 1)", values),
		"example 0: column 1 has no number":    npyFile(t, "(60, 3)", append([]float64{math.NaN()}, values[1:]...)),
	} {
		writeFile(t, "bad", content)
		got := invoke(t.Context(), "clean a.csv --probabilities bad")
		assert.Equal(t, 1, got.code, want)
		assert.Regexp(t, "bad: .*"+want, got.stderr)
	}
	assert.Contains(t, invoke(t.Context(), "clean a.csv --probabilities lancbio-out/rows.csv").stderr, "would be overwritten")
	assert.Contains(t, invoke(t.Context(), "tune a.csv --probabilities bare").stderr, "unknown flag")
}

func TestProbabilitiesOfTwoNumberedClasses(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "a.csv", lines("x,label", 41, func(i int) string {
		if i == 5 {
			return "0,"
		}
		return fmt.Sprintf("%d,%d", i%3, i%2)
	}))
	soft := func(i int) string { return []string{"0.9,0.1", "0.1,0.9"}[i%2] }
	for name, content := range map[string][]byte{
		"header":   lines("0,1", 41, soft),
		"reversed": lines("1,0", 41, func(i int) string { return soft(i + 1) }),
		"sure":     lines("", 41, func(i int) string { return []string{"1,0", "0,1"}[i%2] }),
		"labelled": lines("0,1", 40, func(i int) string { return soft(i + min(i/5, 1)) }),
	} {
		writeFile(t, name, content)
		assert.Contains(t, succeed(t, "clean a.csv --probabilities "+name).stderr, "the given label in 100.0% of the rows", name)
	}
}

func TestImagesAreShownAsPictures(t *testing.T) {
	t.Chdir(t.TempDir())
	const n, side = 30, 8
	rng := rand.New(rand.NewPCG(1, 2))
	var spots, noise []float64
	for i := range n {
		y, x := float64(1+5*(i%2))+rng.Float64(), 7*rng.Float64()
		for p := range side * side {
			spots, noise = append(spots, math.Exp(-math.Hypot(float64(p/side)-y, float64(p%side)-x)/2)), append(noise, rng.Float64())
		}
	}
	table := func(values []float64) []byte {
		return lines("", n, func(i int) string {
			return strings.ReplaceAll(strings.Trim(fmt.Sprintf("%.3f", values[i*side*side:][:side*side]), "[]"), " ", ",")
		})
	}
	writeFile(t, "answers", lines("", n, func(i int) string { return strconv.Itoa(i % 2) }))
	for name, c := range map[string]struct {
		content  []byte
		pictures int
	}{
		"shaped":      {npyFile(t, "(30, 8, 8)", noise), n},
		"flat":        {npyFile(t, "(30, 64)", spots), n},
		"flat-noise":  {npyFile(t, "(30, 64)", noise), 0},
		"table":       {table(spots), n},
		"table-noise": {table(noise), 0},
	} {
		writeFile(t, name, c.content)
		succeed(t, "clean --label-file answers "+name)
		assert.Equal(t, c.pictures, strings.Count(readText(t, "lancbio-out/report.html"), "<img "), name)
	}
}
