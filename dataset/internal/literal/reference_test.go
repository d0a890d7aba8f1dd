package literal

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/unicode/norm"
)

// plainNumber defines what ParseNumber reads, with no regard for speed.
func plainNumber(text string, mark string, grouped *regexp.Regexp) (float64, bool) {
	whole, fraction, marked := strings.Cut(strings.Map(toASCII, text), mark)
	if grouped.MatchString(whole) {
		whole = strings.NewReplacer(",", "", ".", "", " ", "", "'", "").Replace(whole)
	} else if strings.Contains(whole, ".") {
		return 0, false
	}
	if marked {
		whole += "." + fraction
	}
	v, err := strconv.ParseFloat(whole, 64)
	return v, err == nil
}

// Saved models depend on these results.
func TestNumbersAndKeysMatchTheirDefinitions(t *testing.T) {
	point := regexp.MustCompile(`^[+-]*[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+)$`)
	comma := regexp.MustCompile(`^[+-]*[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)$`)
	pieces := strings.Split("0|1|25|000|345|345|.|.|,|,| | |'|+|-|e|E|−|７|\u00a0|\t|Ö|İ|e\u0301|¨|Yes|\xff", "|")
	rng := rand.New(rand.NewPCG(1, 2))
	for range 50000 {
		text := ""
		for range rng.IntN(7) {
			text += pieces[rng.IntN(len(pieces))]
		}
		for mark, grouped := range map[string]*regexp.Regexp{".": point, ",": comma} {
			want, valid := plainNumber(text, mark, grouped)
			if got, ok := ParseNumber(text, mark == ","); ok != valid || ok && got != want {
				t.Fatalf("%q with mark %q: got %v, %t; want %v, %t", text, mark, got, ok, want, valid)
			}
		}
		want := strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(text))), " ")
		require.Equal(t, want, Fold(text))
		if v, ok := ParseAny(strings.TrimSpace(text)); ok && math.Abs(v) < maxExactInteger {
			want = Format(v, 64)
		} else if want != "." {
			want = strings.TrimSuffix(want, ".")
		}
		require.Equal(t, "x"+want, string(AppendKey([]byte("x"), text)))
	}
}
