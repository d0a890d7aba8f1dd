package dataset

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// numberTable has 50 columns of different magnitudes, written with the given digits, and a label.
func numberTable(rows int, format byte, digits int) []byte {
	rng := rand.New(rand.NewPCG(1, 2))
	var text []byte
	for j := range 50 {
		text = append(text, "x"+strconv.Itoa(j)+","...)
	}
	text = append(text, "label\n"...)
	for range rows {
		for j := range 50 {
			text = append(strconv.AppendFloat(text, rng.NormFloat64()*math.Pow10(j%5-1), format, digits, 64), ',')
		}
		text = append(text, "ab"[rng.IntN(2)], '\n')
	}
	return text
}

func BenchmarkNumbers(b *testing.B) {
	for _, c := range []struct {
		name   string
		format byte
		digits int
	}{{"7 digits", 'g', 7}, {"shortest", 'g', -1}, {"savetxt", 'e', 18}} {
		text := numberTable(20_000, c.format, c.digits)
		read := func(b *testing.B) *Table {
			t, err := ReadInputs(b.Context(), Options{}, Input{Reader: bytes.NewReader(text)})
			require.NoError(b, err)
			return t
		}
		b.Run("read/"+c.name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				read(b)
			}
		})
		b.Run("encode/"+c.name, func(b *testing.B) {
			t := read(b)
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				e, err := NewEncoder(t)
				require.NoError(b, err)
				_, err = e.Encode(t)
				require.NoError(b, err)
			}
		})
	}
}
