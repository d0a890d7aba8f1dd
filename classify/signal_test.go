package classify

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

// Each table hides its labels in something that an encoder could lose.
func TestEncodingLosesNoSignal(t *testing.T) {
	either := func(first bool, a, b any) any {
		if first {
			return a
		}
		return b
	}
	for name, c := range map[string]struct {
		rows int
		cell func(rng *rand.Rand) (x any, label bool)
	}{
		"order beyond outliers": {1500, func(rng *rand.Rand) (any, bool) {
			x := 20 + 3*rng.NormFloat64()
			if u := rng.Float64(); u < 0.08 {
				x = either(u < 0.04, 300+600*rng.Float64(), 5000+4000*rng.Float64()).(float64)
			}
			return x, x > 1000
		}},
		"missing number": {120, func(rng *rand.Rand) (any, bool) {
			label := rng.IntN(3) == 0
			return either(label, "", 50+10*rng.NormFloat64()), label
		}},
		"missing category": {120, func(rng *rand.Rand) (any, bool) {
			label := rng.IntN(3) == 0
			return either(label, "", fmt.Sprintf("k%d", rng.IntN(100))), label
		}},
		"postcodes": {140, func(rng *rand.Rand) (any, bool) {
			k := rng.IntN(12)
			return 10000 + 613*k*k, 0b011010011001>>k&1 == 1
		}},
		"codes from zero": {400, func(rng *rand.Rand) (any, bool) {
			k := rng.IntN(12)
			return k, 0b011010011001>>k&1 == 1
		}},
		"letter case": {60, func(rng *rand.Rand) (any, bool) {
			label := rng.IntN(2) == 0
			return either(label, "a", "A"), label
		}},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		read := func(rows int) *dataset.Table {
			var text strings.Builder
			for range rows {
				x, label := c.cell(rng)
				fmt.Fprintf(&text, "%v,%.3f,%v\n", x, rng.NormFloat64(), label)
			}
			table, err := dataset.ReadInputs(t.Context(), dataset.Options{}, dataset.Input{Name: name, Reader: strings.NewReader("x,noise,label\n" + text.String())})
			require.NoError(t, err)
			return table
		}
		train, test := read(c.rows), read(500)
		e, err := dataset.NewEncoder(train)
		require.NoError(t, err)
		set := func(table *dataset.Table) dataset.Set {
			s, err := table.Set(e, dataset.Classes(train))
			require.NoError(t, err)
			return s
		}
		r, err := Tune(t.Context(), set(train), dataset.Set{}, Options{})
		require.NoError(t, err)
		_, accuracy := r.Model.Evaluate(set(test))
		assert.Greater(t, accuracy, 0.99, name)
	}
}
