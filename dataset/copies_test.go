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
	towns := lines(400, func(i int) string { return fmt.Sprintf("t%d,c%d,%d", i%100, i%10, i%2) })
	assert.Equal(t, 110, learnt(t, "town,country,label\n"+towns).NumFeatures())
	answers := strings.Repeat("I would buy it again,a\nI would never buy it again,b\n", 5)
	assert.Contains(t, learnt(t, "answer,label\n"+answers).Features(), "never")
}
