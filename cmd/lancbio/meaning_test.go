package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/classify"
)

// writeRows writes a header, and the row that each call gives. Row i is of class i%2.
func writeRows(t *testing.T, path, header string, rows int, row func(i, class int) []string) {
	t.Helper()
	records := [][]string{strings.Split(header, ",")}
	for i := range rows {
		records = append(records, row(i, i%2))
	}
	writeRecords(t, path, records)
}

func writeRecords(t *testing.T, path string, records [][]string) {
	t.Helper()
	var b strings.Builder
	require.NoError(t, csv.NewWriter(&b).WriteAll(records))
	writeFile(t, path, []byte(b.String()))
}

var yesNo = []string{"no", "yes"}

func TestOneColumnOfEachKindIsLearnt(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 2))
	// sentences puts the word of the class, one of the first two, among the others.
	sentences := func(separator, list string) func(i, class int) string {
		words := strings.Fields(list)
		return func(_, class int) string {
			chosen := make([]string, 4)
			for k := range chosen {
				chosen[k] = words[2+rng.IntN(len(words)-2)]
			}
			return strings.Join(slices.Insert(chosen, rng.IntN(5), words[class]), separator)
		}
	}
	for name, cell := range map[string]func(i, class int) string{
		"Chinese":  sentences("", "难吃 好吃 米饭 今天 服务 我们 面条"),
		"Japanese": sentences("", "まずい おいしい ラーメン 今日 とても 店 でした"),
		"Thai":     sentences("", "แย่ อร่อย อาหาร ร้าน วันนี้ มาก ข้าว"),
		"Hindi":    sentences(" ", "फीका मीठा आज दाल रोटी चावल खाना"),
		"Tamil":    sentences(" ", "கடு குடி உணவு இன்று கடை சோறு நீர்"),
		"merchants": func(i, class int) string {
			return fmt.Sprint([]string{"GROCER*", "RAIL_", "Bakery", "FUEL #"}[class+i%4/2*2], rng.Uint32())
		},
		"dates": func(_, class int) string {
			return time.Date(2020+2*class, 1, rng.IntN(365), 0, 0, 0, 0, time.UTC).Format("2/1/2006")
		},
		"money": func(_, class int) string { return fmt.Sprintf("%d.%03d,00 €", 1+4*class, rng.IntN(1000)) },
		"outlier": func(i, class int) string {
			if i == 77 {
				return "999999"
			}
			return fmt.Sprint(3*float64(class) + rng.Float64())
		},
	} {
		row := func(i, class int) []string { return []string{cell(i, class), yesNo[class]} }
		writeRows(t, "train.csv", "x,label", 80, row)
		writeRows(t, "test.csv", "x,label", 40, row)
		got := succeed(t, "tune train.csv --test test.csv --features linear --json")
		assert.GreaterOrEqual(t, float64(*got.learnt(t).TestAccuracy), 0.97, name)
		assert.NotContains(t, got.stderr, "Warning", name)
		assert.Contains(t, got.stderr, "train.csv: Columns were read as ", name)
	}
}

var advice = regexp.MustCompile(`set (--[a-z-]+)(?: to "?([^" ]+))?`)

func TestAdviceWorksWhenFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		header string
		row    string // takes the class, the row, the row%12+1 and the class's label
		first  string // the advice is in the line that has this
		then   string // is printed once it is followed
	}{
		{"x,label", "%02[3]d/1%[1]d/2024,%[4]s", "the day or the month", `as dates "x"`},
		{"x,label", `%[1]d,"[%[1]d, 2]"`, "several labels", "2 classes"},
		{"kind,x,z", "%[4]s,%[1]d,%[2]d.5", "look continuous", `as numbers "x", "z"`},
		{"kind,x,z", "%[4]s,%[1]d,%[3]d", `the last; set`, "2 classes"},
		{"x,label", "%[2]d,%[4]s", "no columns are left", `as numbers "x"`},
		{"x,w,label", "%[2]d-QZ%[2]dX,%[1]d,%[4]s", "was dropped", `as text "x"`},
		{`w,"a,b",label`, "%[1]d,%[2]d,%[4]s", "was dropped", `as numbers "w", "a,b"`},
		{"x,label", "%[3]d kg,%[4]s", "holds amounts", `as categories "x"`},
		{"x,label", "202401%02[3]d,%[4]s", "was read as dates", `as numbers "x"`},
	} {
		text := c.header + "\n"
		for i := range 48 {
			text += fmt.Sprintf(c.row, i%2, i, i%12+1, yesNo[i%2]) + "\n"
		}
		assert.Contains(t, followAdvice(t, text, c.first), c.then)
	}
	assert.Contains(t, followAdvice(t, "x,label\n"+strings.Repeat("1,a\n3,1.1\n", 40)+strings.Repeat("2,A\n4,1.10\n", 4), `"A" as "a", "1.10" as "1.1"`), "4 classes")
	assert.Contains(t, followAdvice(t, "x,label\n"+strings.Repeat("1,EU\n2,NA\n3,AS\n", 8), "left out: 8"), "24 rows")
	assert.Contains(t, followAdvice(t, "x,label\n"+strings.Repeat("0,a\n1,b\n3+,b\n", 8), "mixes values"), `as numbers "x"`)
	assert.NotContains(t, followAdvice(t, "x,label\n1e9,a\n"+strings.Repeat("1,a\n2,b\n", 12), "Outliers"), "Outliers")
}

// followAdvice runs tune on text, and again with the flag from the line that has the given
// words. It returns all that the second run printed.
func followAdvice(t *testing.T, text, words string) string {
	t.Helper()
	writeFile(t, "train.csv", []byte(text))
	const command = "tune train.csv --features linear"
	stderr := invoke(t.Context(), command).stderr
	require.Contains(t, stderr, words)
	line, _, _ := strings.Cut(stderr[strings.Index(stderr, words):], "\n")
	flag := advice.FindStringSubmatch(line)
	require.NotNil(t, flag, line)
	got := succeed(t, command+" "+flag[1]+" "+flag[2])
	assert.NotContains(t, got.stderr, words)
	return got.stderr + got.stdout
}

func TestRowsKeepTheirNumbersBesideBlankLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	row := func(i, class int) []string {
		return []string{fmt.Sprint(float64(class) + float64(i)/500), yesNo[class]}
	}
	writeRows(t, "trusted.csv", "x,label", 20, row)
	writeRows(t, "noisy.csv", "x,label", 60, func(i, class int) []string {
		cells := row(i, class)
		if label, odd := map[int]string{3: "", 10: "NA", 40: "yes"}[i]; odd {
			cells[1] = label
		}
		return cells
	})
	got := succeed(t, "clean noisy.csv --trusted trusted.csv --features linear")
	assert.Contains(t, got.stderr, "Rows without a label were left out: 2, the first on line 5")
	assert.Regexp(t, `(?m)^ *40 +yes +no`, got.stdout)
	var flagged []string
	for _, record := range parseRecords(t, readText(t, "lancbio-out/rows.csv")) {
		if record[5] == "true" {
			flagged = append(flagged, record[0])
		}
	}
	assert.Equal(t, []string{"40"}, flagged)

	writeRows(t, "trusted.csv", "x,label", 20, func(i, class int) []string { return []string{row(i, class)[0], strconv.Itoa(class)} })
	got = invoke(t.Context(), "clean noisy.csv --trusted trusted.csv")
	assert.NotZero(t, got.code)
	assert.Contains(t, got.stderr, `the files share no label: the training rows have "no", "yes", and the trusted or validation rows "0", "1"`)
}

func TestAModelNoBetterThanTheCommonestClass(t *testing.T) {
	t.Chdir(t.TempDir())
	writeRows(t, "train.csv", "town,label", 100, func(i, _ int) []string { return []string{fmt.Sprint("town", i/4), yesNo[min(i%4, 1)]} })
	writeRows(t, "test.csv", "town,label", 25, func(i, _ int) []string { return []string{fmt.Sprint("town", i), yesNo[min(i%5, 1)]} })
	got := succeed(t, "tune train.csv --test test.csv --features linear")
	assert.Contains(t, got.stdout, `Always answering the commonest class, "yes", is right on 80.00% of the test rows.`)
	assert.Contains(t, got.stderr, `Warning: the model is no better than always answering "yes"`)
	assert.NotContains(t, got.stderr, "dropped", "the towns of the test rows are all distinct, but are used")
}

func TestPassengerListInAnyOrderOfColumns(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(7, 8))
	either := func(a, b string, oneIn int) string { return []string{a, b}[min(rng.IntN(oneIn), 1)] }
	writeRows(t, "train.csv", "PassengerId,Survived,Pclass,Name,Sex,Age,Ticket,Fare,Cabin,Embarked", 200, func(i, class int) []string {
		sex := either([]string{"female", "male"}[class], []string{"male", "female"}[class], 10)
		return []string{strconv.Itoa(i + 1), strconv.Itoa(class), strconv.Itoa(1 + rng.IntN(3)), fmt.Sprintf(`Name%d, Dr. A "B"`, i), sex, either("", fmt.Sprint(rng.IntN(70), ".5"), 5),
			either("A/5 ", "", 4) + strconv.Itoa(21000+rng.IntN(400)), fmt.Sprintf("%.4f", 30*rng.ExpFloat64()), either(fmt.Sprint("C", rng.IntN(99)), "", 4), either("", either("C", "S", 3), 60)}
	})
	records := parseRecords(t, readText(t, "train.csv"))
	var unlabelled [][]string
	for _, record := range records {
		unlabelled = append(unlabelled, slices.Delete(slices.Clone(record), 1, 2))
		slices.Reverse(record)
	}
	writeRecords(t, "reversed.csv", records)
	writeRecords(t, "test.csv", unlabelled)

	predictions := func(model, data string) (labels []string) {
		for _, record := range parseRecords(t, succeed(t, "predict "+model+"/model.lancbio "+data).stdout) {
			labels = append(labels, record[1])
		}
		return labels
	}
	got := succeed(t, "tune train.csv --features linear --out first")
	assert.Contains(t, got.stderr, `The labels are in column "Survived"`)
	assert.NotContains(t, got.stderr, "Warning")
	succeed(t, "tune reversed.csv --label Survived --features linear --out second")
	want := predictions("first", "test.csv")
	assert.Len(t, want, len(records))
	assert.Equal(t, want, predictions("first", "reversed.csv"))
	assert.Equal(t, want, predictions("second", "test.csv"))
	assert.Contains(t, invoke(t.Context(), "tune train.csv --test test.csv").stderr, "rows without labels can only be predicted")
}

func TestRealTablesNeedOnlyTheirLabel(t *testing.T) {
	data := os.Getenv("LANCBIO_DATA")
	if data == "" {
		t.Skip("set LANCBIO_DATA to a folder that holds tables/telco and tables/waimai")
	}
	for _, c := range []struct {
		name, label string
		least       number
	}{{"telco", "Churn", 0.80}, {"waimai", "label", 0.885}} {
		dir := filepath.Join(data, "tables", c.name)
		got := invoke(t.Context(), "tune --json", filepath.Join(dir, "train.csv"), "--test", filepath.Join(dir, "test.csv"), "--label", c.label, "--out", t.TempDir())
		require.Zero(t, got.code, got.stderr)
		assert.GreaterOrEqual(t, *got.learnt(t).TestAccuracy, c.least, c.name)
	}
}

func TestReorderedColumnsGiveTheSameProbabilities(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(9, 10))
	writeRows(t, "train.csv", "z,town,x10,x9,label", 600, func(_, class int) []string {
		sin, cos := math.Sincos(7 * rng.Float64())
		radius := 1 + float64(class) + 0.3*rng.NormFloat64()
		return []string{fmt.Sprint(rng.Float64()), "abc"[rng.IntN(3):][:1], fmt.Sprint(radius * sin), fmt.Sprint(5 * radius * cos), yesNo[class]}
	})
	records := parseRecords(t, readText(t, "train.csv"))
	for _, record := range records {
		record[0], record[1], record[3] = record[3], record[0], record[1]
	}
	writeRecords(t, "moved.csv", records)
	var probabilities [2][]float64
	for k, file := range []string{"train.csv", "moved.csv"} {
		got := succeed(t, "tune --test train.csv "+file)
		require.Contains(t, got.stdout, "Added features")
		model, err := classify.Load("lancbio-out/model.lancbio")
		require.NoError(t, err)
		assert.Equal(t, parseRecords(t, readText(t, file))[0][:4], model.Encoder().Columns())
		predicted := succeed(t, "predict lancbio-out/model.lancbio train.csv")
		assert.Contains(t, got.stdout, "Test accuracy: "+regexp.MustCompile(`accuracy (\S+)`).FindStringSubmatch(predicted.stderr)[1])
		for _, record := range parseRecords(t, predicted.stdout)[1:] {
			p, err := strconv.ParseFloat(record[2], 64)
			require.NoError(t, err)
			probabilities[k] = append(probabilities[k], p)
		}
	}
	assert.InDeltaSlice(t, probabilities[0], probabilities[1], 1e-9)
}
