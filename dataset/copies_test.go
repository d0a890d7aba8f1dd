package dataset

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// lines joins what line gives for 0 to n−1.
func lines(n int, line func(i int) string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(line(i) + "\n")
	}
	return b.String()
}

// learnt returns the encoder of some files, each given as its text.
func learnt(t *testing.T, texts ...string) *Encoder {
	t.Helper()
	var tables []*Table
	for _, text := range texts {
		tables = append(tables, table(t, text, Options{}))
	}
	e, err := NewEncoder(tables...)
	require.NoError(t, err)
	return e
}

func TestAnEncoderHoldsNothingOfASingleRow(t *testing.T) {
	for name, c := range map[string]struct {
		header, usual, odd string // usual takes a number and a class
		secret             string
	}{
		"word":     {"text,label\n", "please charge my account 9%04d for it today,%d", "please charge my account 777123 for it today,0", "777123"},
		"Chinese":  {"text,label\n", "请 从 我的 账户 扣款 %d 元,%d", "请 从 我的 账户 扣款 龘 元,0", "龘"},
		"category": {"x,town,label\n", "%d.5,oslo,%d", "3.25,smallville,0", "smallville"},
		"unit":     {"x,label\n", "%d.5,%d", "3.25 Smith,0", "Smith"},
		"index":    {"", "%[2]d 1:%[1]d.5", "0 1:2 777123:1", "777123"},
		"key":      {"", `{"x": %d.5, "label": %d}`, `{"x": 2, "smith": 1, "label": 0}`, "smith"},
		"zero key": {"", `{"x": %d.5, "label": %d}`, `{"x": 2, "smith": 0, "label": 0}`, "smith"},
		"word key": {"", `{"x": %d.5, "label": %d}`, `{"x": 2, "smith": "yes", "label": 0}`, "smith"},
	} {
		usual, odd := lines(60, func(i int) string { return fmt.Sprintf(c.usual, i*i, i%2) }), c.odd+"\n"
		relabelled := strings.Replace(odd, ",0\n", ",1\n", 1)
		for way, files := range map[string][]string{
			"once":         {c.header + usual + odd},
			"pasted twice": {c.header + odd + usual + relabelled},
			"oversampled":  {c.header + usual + strings.Repeat(odd, 8)},
			"all thrice":   {c.header + strings.Repeat(usual+odd, 3)},
			"trusted too":  {c.header + usual + odd, c.header + relabelled + usual},
		} {
			assert.NotContains(t, string(saved(t, learnt(t, files...))), c.secret, "%s, %s", name, way)
		}
	}
}

func TestAnEncoderHoldsNothingOfOnePerson(t *testing.T) {
	const people = 150
	for name, c := range map[string]struct {
		header string
		row    string // takes a person, a time from 1 to 4, a salary and a class
	}{
		"category of a group": {"patient_id,surname,x", "P%[1]d,smith%[1]d,%[2]d.%[1]d"},
		"word of a group":     {"patient_id,note", "P%[1]d,visit number v%[2]d of mr smith%[1]d"},
		"code of a group":     {"patient_id,salary,x", "P%[1]d,%[3]d,%[2]d.%[1]d"},
		"word, exported":      {"day,note", "2024-01-0%[2]d,we have written to mr smith%[1]d"},
		"word, in batches":    {"batch,note", "%[2]d,we have written to mr smith%[1]d"},
		"category, exported":  {"day,surname,x", "2024-01-0%[2]d,smith%[1]d,0.%[1]d"},
		"code, exported":      {"day,salary,x", "2024-01-0%[2]d,%[3]d,0.%[1]d"},
		"word, respelt":       {"note", "we have written%[5]sto mr smith%[1]d"},
		"category, respelt":   {"surname,town,x", "smith%[1]d,%[6]s,0.%[1]d"},
		"two columns":         {"surname,ward", "smith%[1]d,w%[4]d"},
	} {
		text := c.header + ",label\n" + lines(4*people, func(i int) string {
			k, time := i%people, i/people
			return fmt.Sprintf(c.row+",%[4]d", k, 1+time, 30000+k*7919%90001, k*k%7%2, []string{" ", "  ", " - ", "! "}[time], []string{"oslo", "Oslo", "OSLO", "oslo "}[time])
		})
		for _, workers := range []int{1, 3} {
			inPieces(t, 2000, 4000)
			e, err := NewEncoder(table(t, text, Options{Workers: workers}))
			require.NoError(t, err, name)
			features := strings.Join(e.Features(), " ")
			assert.NotContains(t, features, "smith", name)
			assert.NotContains(t, features, "salary=", name)
		}
	}
}

func TestWhatTwoGroupsShareIsHeld(t *testing.T) {
	e := learnt(t, "patient_id,surname,zip,bonus,x,label\n"+lines(1200, func(i int) string {
		k := i / 4
		return fmt.Sprintf("P%d,s%d,%d,%d,0.%d,%d", k, k/2, 10000+100*(k%20), count(k == 7)*(5000+i), i*i*7919%1009, k%20*(k%20)%7%2)
	}))
	assert.Subset(t, e.Features(), []string{"surname=s0", "surname=s149", "zip=10700"})
	assert.Zero(t, e.Means()[2], "one patient has a bonus")
}

func TestAnEncoderHoldsNoLoneNumber(t *testing.T) {
	for _, other := range []string{"0", ""} {
		usual, odd := lines(30, func(i int) string { return fmt.Sprintf("%d.5,%s,%d", i, other, i%2) }), "1,73512.25,0\n"
		for copies := 1; copies <= 3; copies++ {
			e := learnt(t, "x,salary,label\n"+usual+strings.Repeat(odd, copies))
			shift, scale, _ := e.Numeric()
			assert.Equal(t, []float64{0, 0, 0}, []float64{e.Means()[1], shift[1], scale[1]})
		}
		assert.NotZero(t, learnt(t, "x,salary,label\n"+usual+odd+"2,73512.25,0\n").Means()[1], "two rows have it")
	}
}

func TestBoundsAreRounded(t *testing.T) {
	e := learnt(t, "x,label\n1e6,0\n"+lines(99, func(i int) string { return fmt.Sprintf("%v,%d", 5+math.Sin(float64(i)), i%2) }))
	low, high := e.Bounds()
	for _, bound := range slices.Concat(low, high) {
		assert.Equal(t, math.Round(2*bound), 2*bound)
		assert.Contains(t, string(saved(t, e)), string(binary.LittleEndian.AppendUint64(nil, math.Float64bits(bound))))
	}
}

func TestRowsThatRepeatByNatureKeepTheirCategories(t *testing.T) {
	colours := "colour,label\n" + strings.Repeat("red,a\ngreen,b\nblue,a\n", 3)
	assert.Equal(t, []string{"colour=blue", "colour=green", "colour=red"}, learnt(t, colours+"mauve,a\nmauve,a\n").Features())
	towns := lines(100, func(k int) string { return strings.Repeat(fmt.Sprintf("t%d,c%d,%d\n", k, k%10, k%2), 3+k%10/9*12) })
	assert.Equal(t, 110, learnt(t, "town,country,label\n"+towns).NumFeatures())
	phrases := lines(400, func(i int) string { return fmt.Sprintf("the machine showed error e%d again,%d.5,%d", i%40, i, i%2) })
	assert.Contains(t, learnt(t, "message,x,label\n"+phrases).Features(), "message:e39", "ten different rows have it")
	answers := strings.Repeat("I would buy it again,a\nI would never buy it again,b\n", 5)
	assert.Contains(t, learnt(t, "answer,label\n"+answers).Features(), "never")
}
