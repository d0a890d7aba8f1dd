package dataset

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// skewedPairs returns a LIBSVM file whose indices are of every length, the lowest the commonest.
func skewedPairs() (text string, names []string) {
	var b strings.Builder
	rng, all := testkit.Rand(1), map[uint32]bool{}
	for i := range 300 {
		row := map[uint32]bool{0: true, 9: true, 10: true, 999_999_999: true, 1e9: true, math.MaxUint32 - 1: i == 7}
		for range 120 {
			row[uint32(math.Exp2(31*rng.Float64()))] = true
		}
		fmt.Fprint(&b, i%2)
		for _, index := range slices.Sorted(maps.Keys(row)) {
			if row[index] {
				fmt.Fprintf(&b, " %d:%.3f", index, 1+rng.Float64())
				all[index] = true
			}
		}
		b.WriteByte('\n')
	}
	for _, index := range slices.Sorted(maps.Keys(all)) {
		names = append(names, strconv.FormatUint(uint64(index), 10))
	}
	return b.String(), names
}

func TestManyIndicesAreLearntAlikeOnAnyWorkers(t *testing.T) {
	text, names := skewedPairs()
	require.Greater(t, len(names), 2*taskColumns)
	var want []byte
	for _, workers := range []int{1, 2, 5} {
		rows := table(t, text, Options{Workers: workers})
		e := encoder(t, rows)
		assert.True(t, slices.Equal(names, e.Columns()))
		saved, err := e.AppendBinary(nil)
		require.NoError(t, err)
		if workers == 1 {
			want = saved
		}
		assert.True(t, bytes.Equal(want, saved))

		var loaded Encoder
		require.NoError(t, loaded.UnmarshalBinary(saved))
		x, err := e.Encode(rows)
		require.NoError(t, err)
		y, err := loaded.Encode(rows)
		require.NoError(t, err)
		assert.True(t, assert.ObjectsAreEqual(x, y))
	}
}

func TestALoadedNameThatIsNoIndexIsRefused(t *testing.T) {
	rows := table(t, "1 3:1 77777:2\n0 3:2 77777:5\n", Options{})
	saved, err := encoder(t, rows).AppendBinary(nil)
	require.NoError(t, err)
	var e Encoder
	require.NoError(t, e.UnmarshalBinary(bytes.Replace(saved, []byte("77777"), []byte("seven"), 1)))
	_, err = e.Encode(rows)
	assert.ErrorContains(t, err, `column "seven"`)
}
