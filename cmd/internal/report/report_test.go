package report

import (
	"encoding/base64"
	"html"
	"image"
	"image/png"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func render(t *testing.T, p Page) string {
	t.Helper()
	var b strings.Builder
	require.NoError(t, p.Write(&b))
	return b.String()
}

func TestTextStaysText(t *testing.T) {
	const s = `"><script>&`
	chart := Chart{Title: s, XLabel: s, YLabel: s, Series: []Series{{s, []float64{1}, []float64{1}}}}
	got := render(t, Page{s, []Section{{Heading: s, Text: s, Table: &Table{Header: []string{s}, Rows: [][]string{{s}}}, Charts: []Chart{chart}}}})
	assert.Equal(t, 14, strings.Count(got, "&#34;&gt;&lt;script&gt;&amp;"))
	assert.NotRegexp(t, `<script|ZgotmplZ|https?:|src=|href=`, got)
}

func TestRecordsStayText(t *testing.T) {
	const s = `"><script>&`
	long := s + strings.Repeat("é", 2*foldLength) + "the end"
	picture := image.NewGray(image.Rect(0, 0, 2, 1))
	picture.Pix[1] = 200
	got := render(t, Page{Sections: []Section{{
		Cards:   []Card{{Picture: picture, Caption: s, Details: []string{s}}},
		HeatMap: &HeatMap{Classes: []string{s}, Counts: [][]int{{1}}, Sizes: []int{1}},
		Table:   &Table{Rows: [][]string{{long}, {"short"}}, Records: true, Marked: []bool{true, false}},
	}}})
	assert.Equal(t, 9, strings.Count(got, "&#34;&gt;&lt;script&gt;&amp;"))
	assert.NotRegexp(t, `<script|ZgotmplZ|https?:|href=`, got)
	assert.Regexp(t, `<tr class="marked">.*é…</span></summary><div>[^<]*éthe end</div>`, got)
	assert.Equal(t, 1, strings.Count(got, "<details>"))

	source := html.UnescapeString(regexp.MustCompile(`src="data:image/png;base64,([^"]*)"`).FindStringSubmatch(got)[1])
	decoded, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(source)))
	require.NoError(t, err)
	assert.Equal(t, picture, decoded)
}

func TestHeatFollowsTheShareOfTheGivenClass(t *testing.T) {
	v := (&HeatMap{Classes: []string{"a", "b", "c"}, Counts: [][]int{{900, 100, 0}, {50, 50, 0}, {1, 0, 0}}, Sizes: []int{1000, 100, 1}}).view()
	assert.Equal(t, "1.00", v.Rows[1][0].Opacity)
	assert.Less(t, v.Rows[0][1].Opacity, v.Rows[1][0].Opacity)
	assert.Less(t, v.Rows[2][0].Opacity, v.Rows[0][1].Opacity, "one row is no pattern")
	assert.Equal(t, "given b, predicted a: 50 of 100 (50.0%)", v.Rows[1][0].Title)
	assert.Zero(t, v.Rows[0][2])
}

func TestPointsLandWhereTheAxesSay(t *testing.T) {
	s := Series{"a", []float64{0, 1, 2, 3, 4}, []float64{1e-4, 1e-2, 0, 1, math.NaN()}}
	p := Chart{LogY: true, Series: []Series{s}}.plot(new(pens))
	// Four decades and a twentieth at each end: 0.2/4.4 of the height is margin.
	assert.Equal(t, "M0.0 954.5L333.3 500.0M1000.0 45.5", p.Lines[0].Path)
	assert.Equal(t, "M333.3 500.0h0M1000.0 45.5h0", p.Lines[0].Dots)
	assert.Contains(t, p.YTicks, mark{"50.00%", "0.01"})
	assert.Contains(t, p.XTicks, mark{"33.33%", "1"})
	assert.Contains(t, p.Note, "finite: 2")
}

func TestAwkwardValues(t *testing.T) {
	values := []float64{0, 5e-324, 1e-300, 0.3, 1, 1 + 1e-15, 1.002, 5.1, 49, -1, 1e300, math.MaxFloat64, -math.MaxFloat64, math.Inf(1), math.NaN()}
	for _, a := range values {
		for _, b := range values {
			for _, log := range []bool{false, true} {
				v := []float64{a, b}
				p := Chart{LogY: log, Series: []Series{{"a", v, v}, {Name: "empty"}}}.plot(new(pens))
				if math.IsNaN(a-a) && math.IsNaN(b-b) {
					assert.Empty(t, p.Lines)
					continue
				}
				require.Len(t, p.Lines, 1, v)
				assert.Regexp(t, `^([ML]\d{1,4}\.\d \d{1,4}\.\d)+$`, p.Lines[0].Path, v)
				for _, ticks := range [][]mark{p.XTicks, p.YTicks} {
					labels := map[string]bool{}
					for _, m := range ticks {
						labels[m.Label] = true
						assert.Regexp(t, `^(-0\.00|\d{1,3}\.\d\d)%$`, m.At, v)
					}
					assert.True(t, len(ticks) >= 2 && len(ticks) <= 9 && len(labels) == len(ticks), "%v %v: %v", v, log, ticks)
				}
			}
		}
	}
	assert.Contains(t, render(t, Page{Sections: []Section{{Charts: []Chart{{}}}}}), "No finite values")
	assert.Panics(t, func() { Chart{Series: []Series{{X: values}}}.plot(new(pens)) })
}

func TestZoomIgnoresTheStart(t *testing.T) {
	y := []float64{10, 80, 81, 82, 83, 84, 85, 86, 88, 90}
	p := Chart{Zoom: true, Series: []Series{{"a", y, y}}}.plot(new(pens))
	assert.Equal(t, "80", p.YTicks[0].Label)
	assert.Contains(t, p.Note, "beyond the axis")
}

func TestNamesKeepDistinctStyles(t *testing.T) {
	var styles pens
	seen := map[string]bool{}
	for i := range 56 {
		p := styles.of(strconv.Itoa(i))
		seen[p.Colour+p.Dash] = true
	}
	assert.Len(t, seen, 56)
	s := Series{"a", []float64{1}, []float64{1}}
	got := render(t, Page{Sections: []Section{{Charts: []Chart{{Series: []Series{s, s}}}}}})
	assert.Equal(t, 1, strings.Count(got, "<li "))
	assert.Equal(t, 2, strings.Count(got, `class="line s0"`))
}

func TestCSVText(t *testing.T) {
	for _, s := range []string{"", " ", "cat", "é", "-1", "+1", "-1.5e-3", "a=b"} {
		assert.Equal(t, s, CSVText(s))
	}
	for _, s := range []string{"=1+1", " =A1", "-1+2", "+cmd", "@SUM(A1)", "\t=1", "-inf"} {
		assert.Equal(t, "'"+s, CSVText(s))
	}
}
