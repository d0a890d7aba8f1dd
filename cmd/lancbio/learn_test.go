package main

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

// The classes of writeBlobs: markup, a formula, and a number that starts like one.
var blobClasses = []string{"<script>alert(1)</script>", "=SUM(A1)", "-1"}

// writeBlobs writes rows of three clusters that lie far apart. Row i belongs to
// class i%3, but every wrongEvery-th row has the label of the next.
func writeBlobs(t *testing.T, path string, rows, wrongEvery int) {
	t.Helper()
	rng := rand.New(rand.NewPCG(uint64(rows), 0))
	text := "<b>width</b>,height,tag,kind\n"
	for i := range rows {
		class, label := i%3, i%3
		if wrongEvery > 0 && i%wrongEvery == 0 {
			label = (class + 1) % 3
		}
		text += fmt.Sprintf("%.1f,%.4f,%s,%s\n", 1000*float64(class/2)+50*rng.NormFloat64(), float64(class%2)+0.05*rng.NormFloat64(),
			[]string{"<img>", "@cmd"}[rng.IntN(2)], blobClasses[label])
	}
	writeFile(t, path, []byte(text))
}

// inBlobFolder moves the test to a new folder that holds three files of blobs.
func inBlobFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "noisy.csv", 90, 7)
	writeBlobs(t, "trusted.csv", 21, 0)
	writeBlobs(t, "test.csv", 30, 0)
}

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func parseRecords(t *testing.T, text string) [][]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	return records
}

func succeed(t *testing.T, line string) outcome {
	t.Helper()
	got := invoke(t.Context(), line)
	require.Zero(t, got.code, got.stderr)
	return got
}

func (o outcome) learnt(t *testing.T) (r demoResult) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &r))
	return r
}

const learnKeys = "task solver seed status iterations seconds passes hvps upper residual hypergradient kernel features added_features commonest_accuracy rows chosen candidates"

func TestCleanThenPredict(t *testing.T) {
	inBlobFolder(t)
	got := succeed(t, "clean noisy.csv --trusted trusted.csv --test test.csv --json")
	assert.ElementsMatch(t, strings.Fields(learnKeys+" flagged noise_estimate noise_low noise_high noise_unclear test_loss test_accuracy"), got.keys(t))
	assert.Contains(t, got.stderr, `noisy.csv: The labels are in column "kind", the last.`)
	assert.Equal(t, "quasi-newton", got.learnt(t).Solver)
	assert.Equal(t, 13, *got.learnt(t).Flagged)
	assert.Equal(t, number(1), *got.learnt(t).TestAccuracy)

	safe := []string{blobClasses[0], "'=SUM(A1)", "-1"}
	records := parseRecords(t, readText(t, "lancbio-out/rows.csv"))
	require.Len(t, records, 91)
	assert.Equal(t, strings.Fields("row given_label predicted_label label_score weight is_label_issue review_rank checked_label"), records[0])
	for i, record := range records[1:] {
		wrong, given := i%7 == 0, i%3
		if wrong {
			given = (i + 1) % 3
		}
		assert.Equal(t, []string{strconv.Itoa(i), safe[given], safe[i%3], record[3], record[4], strconv.FormatBool(wrong), record[6], ""}, record)
		score, err := strconv.ParseFloat(record[3], 64)
		require.NoError(t, err)
		assert.Equal(t, wrong, score < 0.5, i)
	}
	page := readText(t, "lancbio-out/report.html")
	assert.NotRegexp(t, "<script|<img|<b>", page)
	for _, want := range []string{"&lt;script&gt;", "&lt;img&gt;", "Which classes get confused", "line 2<", "trusted rows alone", "<svg"} {
		assert.Contains(t, page, want)
	}

	got = succeed(t, "predict lancbio-out/model.lancbio test.csv")
	assert.Equal(t, "test.csv: The labels are in column \"kind\", as in training.\naccuracy 100.00% (30 of 30 rows)\n", got.stderr)
	records = parseRecords(t, got.stdout)
	require.Len(t, records, 31)
	assert.Equal(t, strings.Fields("row predicted_label probability"), records[0])
	for i, record := range records[1:] {
		assert.Equal(t, []string{strconv.Itoa(i), safe[i%3]}, record[:2])
	}

	writeFile(t, "new.csv", []byte("tag,height,<b>width</b>\nunseen,1,\n"))
	got = succeed(t, "predict --json lancbio-out/model.lancbio new.csv")
	assert.Contains(t, got.stderr, `Column "tag": categories that were not in training`)
	assert.ElementsMatch(t, strings.Fields("row predicted_label probability"), got.keys(t))
	assert.Contains(t, got.stdout, `"=SUM(A1)"`)
}

func TestTestRowsAndWorkersChangeNothing(t *testing.T) {
	inBlobFolder(t)
	// The labels stand first here, and one of them is new.
	writeFile(t, "odd.csv", []byte("kind,tag,height,<b>width</b>\n-1.0,new,0,1000\nemu,new,9e5,0\n"))
	for _, line := range []string{"clean noisy.csv --trusted trusted.csv", "tune noisy.csv", "tune noisy.csv --val trusted.csv --precision 32"} {
		plain := succeed(t, line+" --workers 1 --out a")
		assert.Contains(t, plain.stdout, "The final model is")
		got := succeed(t, line+" --workers 3 --out b --test odd.csv --json")
		assert.Equal(t, readText(t, "a/model.lancbio"), readText(t, "b/model.lancbio"), line)
		assert.Equal(t, number(0.5), *got.learnt(t).TestAccuracy, line)
		assert.Contains(t, got.stderr, `count as wrong: 1, the first being "emu" (line 3)`)
		assert.Contains(t, readText(t, "b/report.html"), "(not in training)")
	}
}

func TestTuneNamesTheTellingWords(t *testing.T) {
	t.Chdir(t.TempDir())
	for i := range 40 {
		part, class, word := "train", []string{"cooking", "sailing"}[i%2], []string{"garlic", "anchor"}[i%2]
		if i >= 30 {
			part = "test"
		}
		writeFile(t, filepath.Join("posts", part, class, strconv.Itoa(i)), fmt.Appendf(nil, "the %s is here on day%d", word, i%5))
	}
	got := succeed(t, "tune posts --test posts --json")
	assert.ElementsMatch(t, strings.Fields(learnKeys+" test_loss test_accuracy"), got.keys(t))
	assert.Equal(t, 30, got.learnt(t).Rows)
	assert.NotContains(t, got.stderr, "training rows again")
	assert.Regexp(t, `<td>cooking</td><td[^>]*>garlic[^<]*</td><td[^>]*>anchor`, readText(t, "lancbio-out/report.html"))
	assert.NoFileExists(t, "lancbio-out/rows.csv")
	assert.Contains(t, succeed(t, "predict lancbio-out/model.lancbio posts").stderr, "(10 of 10 rows)")
	assert.Contains(t, succeed(t, "tune posts --test posts --test-role train").stderr, "training rows again")
	assert.Contains(t, invoke(t.Context(), "tune posts --val posts").stderr, "set --val-role to")
	assert.Contains(t, invoke(t.Context(), "tune posts --out posts/train/results").stderr, "part of the input")
}

func TestLabelFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, rows := range map[string]int{"a": 40, "b": 20} {
		x, y := "x,y\n", ""
		for i := range rows {
			x, y = x+fmt.Sprintf("%d,%d\n", 10*(i%2)+i%3, i%4), y+[]string{"+1\n", "-1\n"}[i%2]
		}
		writeFile(t, name+".csv", []byte(x))
		writeFile(t, name+"-answers", []byte(y))
	}
	got := succeed(t, "clean a.csv --label-file a-answers --trusted b.csv --trusted-label-file b-answers --test b.csv --test-label-file b-answers")
	assert.Contains(t, got.stdout, "Test accuracy: 100.00%")
	assert.Contains(t, readText(t, "lancbio-out/rows.csv"), "\n0,+1,+1,")
	assert.Contains(t, succeed(t, "predict lancbio-out/model.lancbio b.csv --label-file b-answers").stderr, "accuracy 100.00%")
	assert.NotContains(t, succeed(t, "predict lancbio-out/model.lancbio b.csv").stderr, "accuracy", "y is a feature")
}

func TestLearningFailsClearly(t *testing.T) {
	inBlobFolder(t)
	writeFile(t, "rows.csv", []byte(readText(t, "noisy.csv")))
	writeFile(t, "two.csv", []byte("a,label,class\n1,x,y\n2,y,x\n"))
	writeFile(t, "short.csv", []byte("height,kind\n1,-1\n"))
	for line, want := range map[string]outcome{
		"clean":                          {2, "", "TRAIN is missing"},
		"clean noisy.csv --features all": {2, "", `want "auto" or "linear"`},
		"clean rows.csv --trusted trusted.csv --out .": {2, "", "would be overwritten"},
		"tune noisy.csv --test-label-file y":           {2, "", "needs --test"},
		"tune noisy.csv --label a --label-file y":      {2, "", "not both"},
		"tune noisy.csv --header maybe":                {2, "", `want "yes" or "no"`},
		"demo now":                                     {2, "", "unexpected argument"},
		"predict model":                                {2, "", "DATA is missing"},
		"predict test.csv test.csv":                    {1, "", "not a lancbio model"},
		"tune absent.csv":                              {1, "", "absent.csv"},
		"tune two.csv":                                 {1, "", "set --label to one of them"},
		"tune noisy.csv --test short.csv":              {1, "", "<b>width</b>"},
		"tune noisy.csv --val short.csv":               {1, "", "set --ignore to leave it out of noisy.csv"},
		"tune noisy.csv --out test.csv":                {1, "", "test.csv"},
	} {
		got := invoke(t.Context(), line)
		assert.Equal(t, outcome{want.code, "", got.stderr}, got, line)
		assert.Contains(t, got.stderr, want.stderr, line)
	}
	assert.Equal(t, readText(t, "noisy.csv"), readText(t, "rows.csv"))
	assert.NoDirExists(t, defaultOut)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got := invoke(ctx, "tune noisy.csv")
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stderr, "interrupted")
	assert.NoFileExists(t, "lancbio-out/model.lancbio")
}

func TestEveryReadingOptionHasAFlag(t *testing.T) {
	for _, name := range []string{"clean", "tune", "predict"} {
		help := succeed(t, "help "+name).stdout
		for field := range reflect.TypeFor[dataset.Options]().Fields() {
			if !slices.Contains([]string{"Unlabelled", "UsualLabel", "Progress", "Rank", "Ranks"}, field.Name) { // which the command sets
				assert.Contains(t, help, "  --"+kebab(field.Name)+" ", name)
			}
		}
	}
}

func TestDemo(t *testing.T) {
	t.Chdir(t.TempDir())
	d := succeed(t, "demo --json").learnt(t)
	entries, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Empty(t, entries)
	assert.InDelta(t, 0.3, float64(d.Wrong)/float64(d.Rows), 0.04)
	assert.Greater(t, float64(d.Found), 0.9*float64(max(d.Wrong, *d.Flagged)))
	assert.True(t, slices.IsSorted([]int{d.Corrected, d.Found, d.Wrong}))

	assert.Contains(t, succeed(t, "demo --out demo").stdout, fmt.Sprintf("found %d of the %d wrong labels", d.Found, d.Wrong))
	assert.Equal(t, *d.Flagged, strings.Count(readText(t, "demo/rows.csv"), ",true,"))
	assert.Contains(t, succeed(t, "predict demo/model.lancbio demo/demo-test.csv").stderr, fmt.Sprintf("accuracy %.2f%%", 100**d.TestAccuracy))
}
