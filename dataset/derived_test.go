package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// record returns the non-zero features of a raw row by their names.
func record(t *testing.T, e *Encoder, fields ...string) map[string]float64 {
	t.Helper()
	features, err := e.EncodeRecord(fields)
	require.NoError(t, err)
	named, names := map[string]float64{}, e.Features()
	for j, v := range features {
		named[names[j]] = v
	}
	return named
}

func TestRoundingIsNoVariation(t *testing.T) {
	for _, pair := range [][2]string{
		{"0.3", "0.30000000000000004"}, {"1", "0.9999999999999812"}, {"-2.5e30", "-2.5000000000000004e30"},
		{"0.3", "0.30000001192092896"}, {"0", "5.551115123125783e-17"}, {"-2.7755575615628914e-17", "5.551115123125783e-17"},
	} {
		e := learnt(t, "x,rate,label\n"+lines(40, func(i int) string { return fmt.Sprintf("%d.5,%s,%d", i, pair[i%2], i%3) }))
		assert.NotContains(t, record(t, e, "1", "0.31"), "rate", pair)
	}
	// Nor is it the bulk, beside which the true values would be outliers.
	e := learnt(t, "rate,label\n0.5,0\n0.6,1\n"+strings.Repeat("0.3,0\n0.30000000000000004,1\n", 20))
	assert.InDelta(t, record(t, e, "0.3")["rate"], record(t, e, "0.30000000000000004")["rate"], 1e-9)
}

func TestOrderSurvivesBeyondTheBounds(t *testing.T) {
	e := learnt(t, "x,label\n1e200,0\n"+lines(99, func(i int) string { return fmt.Sprintf("%v,%d", 5+math.Sin(float64(i)), i%2) }))
	last := math.Inf(-1)
	for _, x := range []string{"-1.7e308", "-1e6", "-100", "5", "100", "101", "1e6", "1e200", "1.7e308"} {
		v := record(t, e, x)["x beyond its bounds"]
		assert.True(t, last < v && math.Abs(v) < 25, "%s gives %v", x, v)
		last = v
	}
}

func TestGapsAreFeatures(t *testing.T) {
	rows := "z,town,note,full,label\n" + lines(15, func(i int) string {
		if i%3 == 0 {
			return fmt.Sprintf("NA,,,%d.5,a", i)
		}
		return fmt.Sprintf("%d.5,oslo,so so so so so,%[1]d.5,b", i)
	})
	e := learnt(t, rows)
	assert.Equal(t, []string{"z", "town=oslo", "note:so", "full", "z is missing", "town is present", "note is present"}, e.Features())
	assert.Equal(t, map[string]float64{"z is missing": 1}, record(t, e, "", "", "", ""))
	assert.Equal(t, map[string]float64{"z is missing": 1, "town is present": 1, "note is present": 1}, record(t, e, "?", "rome", "new", ""))

	sorted, order := e.Sorted()
	for j, name := range e.Features() {
		assert.Equal(t, name, sorted.Features()[order[j]])
	}
	assert.Equal(t, record(t, e, "", "rome", "", "2"), record(t, sorted, "2", "", "rome", ""))
}

func TestOnlyCodesBecomeCategories(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	classOf := rng.Perm(60)
	for name, c := range map[string]struct {
		copies int
		codes  bool
		row    func() (x, class int)
	}{
		"codes":           {1, true, func() (int, int) { x := rng.IntN(60); return x, classOf[x] % 2 }},
		"of many classes": {1, true, func() (int, int) { x := rng.IntN(60); return x - 30, classOf[x] % 10 }},
		"noisy codes":     {1, true, func() (int, int) { x := rng.IntN(20); return 97 * x, (classOf[x] + rng.IntN(4)/3) % 2 }},
		"a few, in order": {1, true, func() (int, int) { x := rng.IntN(8); return 1000 + 731*x, min(x/2, 3) % 3 % 2 }},
		"a trend":         {1, false, func() (int, int) { x := rng.IntN(60); return x, (x + rng.IntN(30)) / 45 }},
		"a band":          {1, false, func() (int, int) { x := rng.IntN(30); return x, x / 10 % 2 }},
		"a measurement":   {1, false, func() (int, int) { k := rng.IntN(5); return int(8.5 + float64(k)/2 + rng.NormFloat64()), k }},
		"noise":           {1, false, func() (int, int) { return rng.IntN(60), rng.IntN(3) }},
		"a rare class":    {1, false, func() (int, int) { return int(20 * rng.ExpFloat64()), rng.IntN(200) / 199 }},
		"copies":          {4, false, func() (int, int) { return rng.IntN(500), rng.IntN(2) }},
	} {
		for range 5 {
			rows := lines(600, func(int) string { x, class := c.row(); return fmt.Sprintf("%d,%.4f,%d", x, rng.Float64(), class) })
			e := learnt(t, "x,w,label\n"+strings.Repeat(rows, c.copies))
			assert.Equal(t, c.codes, slices.ContainsFunc(e.Features(), func(name string) bool { return strings.HasPrefix(name, "x=") }), name)
		}
	}
}

func TestACodeOfOneRowIsNotHeld(t *testing.T) {
	e := learnt(t, "zip,w,label\n10500,1,0\n10500,1,0\n"+lines(60, func(i int) string { return fmt.Sprintf("%d,%d.5,%d", 10000+i%4*300, i, i%2) }))
	assert.Equal(t, []string{"zip", "w", "zip=10000", "zip=10300", "zip=10600", "zip=10900"}, e.Features())
}

func TestPixelsAreNoCodes(t *testing.T) {
	const pixels = maxCodeColumns + 1
	rows := lines(60, func(i int) string { return strings.Repeat(fmt.Sprintf("%d,", 50+i%4*60), pixels) + fmt.Sprint(i%2) })
	assert.Equal(t, pixels, learnt(t, rows).NumFeatures())
}

func TestLetterCaseCountsBetweenCommonSpellings(t *testing.T) {
	column := func(cells ...string) string {
		return "grade,w,label\n" + lines(10*len(cells), func(i int) string { return fmt.Sprintf("%s,%d.5,%d", cells[i%len(cells)], i*i, i%2) })
	}
	e := learnt(t, column("a", "A", "Ab", "Ab", "AB", "Oslo", "1", "1.0", "yes", "yes.")+"OSLO,1,0\noslo,2,0\naB,3,0\n", column("oslo"))
	assert.Equal(t, []string{"grade=1", "grade=A", "grade=AB", "grade=a", "grade=ab", "grade=oslo", "grade=yes", "w"}, e.Features())
	var loaded Encoder
	require.NoError(t, loaded.UnmarshalBinary(saved(t, e)))
	for cell, want := range map[string]string{"a": "a", " A": "A", "AB": "AB", "Ab": "ab", "aB": "ab", "OSLO": "oslo"} {
		assert.Equal(t, map[string]float64{"grade=" + want: 1}, record(t, &loaded, cell, ""))
	}
}
