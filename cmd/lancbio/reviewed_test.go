package main

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// saveAsSpreadsheet writes records as Excel does in much of Europe.
func saveAsSpreadsheet(t *testing.T, path string, records [][]string) {
	var b strings.Builder
	w := csv.NewWriter(&b)
	w.Comma, w.UseCRLF = ';', true
	require.NoError(t, w.WriteAll(records))
	writeFile(t, path, []byte("\ufeff"+b.String()))
}

func TestReviewingUntilItNoLongerPays(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "noisy.csv", 300, 7)
	const rows, rank, checked = "lancbio-out/rows.csv", 6, 7
	// check fills in the top suspects, in a file that it sorts by rank.
	check := func(top int) {
		records := parseRecords(t, readText(t, rows))
		number := func(cell string) int { n, _ := strconv.Atoi(cell); return n }
		slices.SortFunc(records, func(a, b []string) int { return number(a[rank]) - number(b[rank]) })
		for _, record := range records[1:][:top] {
			require.Empty(t, record[checked], "checked rows rank last")
			record[checked] = blobClasses[number(record[0])%3]
		}
		saveAsSpreadsheet(t, rows, records)
	}
	succeed(t, "clean noisy.csv")
	check(10)
	assert.Contains(t, invoke(t.Context(), "clean noisy.csv").stderr, "has checked labels")
	got := succeed(t, "clean noisy.csv --reviewed "+rows)
	assert.Contains(t, got.stderr, "Every checked_label is a correction")
	assert.Contains(t, got.stdout, "You have checked 10 rows, and corrected 10. Errors still turn up:\nmore reviewing is worth it.")

	check(40)
	r := succeed(t, "clean noisy.csv --json --reviewed "+rows).learnt(t)
	assert.True(t, r.Review.Worth && r.Review.Expected < 1, "the last rows still had errors: %+v", r.Review)

	check(20)
	r = succeed(t, "clean noisy.csv --json --reviewed "+rows).learnt(t)
	assert.Equal(t, review{Checked: 70, Corrected: 43, Next: 50, Expected: r.Review.Expected}, *r.Review)
	assert.Equal(t, 43, *r.Flagged)
	assert.Contains(t, succeed(t, "clean noisy.csv --reviewed "+rows).stdout, "no longer worth it")

	header := []string{"row", "given_label", "checked_label"}
	for want, records := range map[string][][]string{
		"no column checked_label":                       {header[:2], {"2", "-1"}},
		"no row has a checked_label":                    {header, {"2", "-1", ""}},
		`line 2: the training rows have no row "300"`:   {header, {"300", "-1", "-1"}},
		`line 2: row 1 was given as "-1"`:               {header, {"1", "-1", "-1"}},
		`line 2: the checked_label "unsure" is not one`: {header, {"2", "-1", "unsure"}},
		"line 3: row 2 has another checked_label":       {header, {"2", "-1", "-1"}, {"2", "-1", "'=SUM(A1)"}},
	} {
		saveAsSpreadsheet(t, "bad.csv", records)
		got := invoke(t.Context(), "clean noisy.csv --out other --reviewed bad.csv")
		assert.Equal(t, 1, got.code, want)
		assert.Contains(t, got.stderr, want)
	}
}

func TestAColumnThatGivesTheLabelsAwayIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 1))
	for name, cell := range map[string]func(label int) string{
		"queue":  func(label int) string { return []string{"north", "south"}[label] },
		"desk":   func(label int) string { return fmt.Sprintf("desk %c", 'a'+2*rng.IntN(5)+label) },
		"refund": func(label int) string { return fmt.Sprint(float64(label) * (1 + rng.Float64())) },
		"noise":  func(int) string { return fmt.Sprint(rng.Float64()) },
	} {
		rows := lines("", 150, func(i int) string {
			label := (i + min(i%9, 1)) % 2
			return fmt.Sprintf("%s,%.3f,c%d", cell(label), 4*float64(i%2)+rng.NormFloat64(), label)
		})
		writeFile(t, "a.csv", slices.Concat([]byte(name+",x,label\n"), rows, rows))
		r := succeed(t, "clean a.csv --features linear --json").learnt(t)
		if name == "noise" {
			assert.Empty(t, r.Leaks)
			continue
		}
		assert.Equal(t, []string{name}, r.Leaks)
		assert.True(t, *r.NoiseUnclear && *r.NoiseHigh == 1, name)
		assert.Contains(t, succeed(t, "tune a.csv --features linear").stdout, `gives the labels away: "`+name+`"`)
	}
}

func TestRowsOfOneGroupAreHeldOutTogether(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, flags := range map[string]string{"patient_id": "", "ward": " --group ward"} {
		rng := rand.New(rand.NewPCG(1, 1))
		// The labels are random, but each group has its own, and a word of its own.
		label := 0
		writeFile(t, "a.csv", lines(name+",remark,x,label", 400, func(i int) string {
			if i%8 == 0 {
				label = rng.IntN(2)
			}
			return fmt.Sprintf("P%d,seen by doctor%c%c again today,%.3f,c%d", i/8, 'a'+i/8%10, 'a'+i/80, rng.Float64(), label)
		}))
		for _, task := range []string{"tune", "clean"} {
			r := succeed(t, task+" a.csv --features linear --json"+flags).learnt(t)
			assert.Greater(t, float64(r.Candidates[0].Loss), 0.55, task+" "+name)
		}
	}
}
