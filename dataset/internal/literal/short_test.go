package literal

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// packAmong reads a field between other bytes.
func packAmong(before, field, after string, mark byte) Packed {
	return PackShort([]byte(before+field+after), len(before), len(before+field), mark)
}

func TestPackShortReadsUsualNumbers(t *testing.T) {
	for _, field := range []string{"0", "-0", "7", "1234567", "-1234567.8", "1.2345678", "0.12345678", "-0.0000012345678", "0.50", "10.00"} {
		p := packAmong("99999999;", field, ";99999999", ',')
		require.True(t, p.IsNumber(), field)
		want, err := strconv.ParseFloat(field, 64)
		require.NoError(t, err)
		assert.Equal(t, want, p.Value(), field)
		assert.Equal(t, field, string(p.Append(nil)))
	}
}

func TestPackShortAgreesWithScanPacked(t *testing.T) {
	rng, read := rand.New(rand.NewPCG(5, 6)), 0
	text := func(n int, others string) string {
		b, digits := make([]byte, n), []string{"0123456789", "0000000001"}[rng.IntN(2)]
		for k := range b {
			if b[k] = digits[rng.IntN(10)]; rng.IntN(16) == 0 {
				b[k] = others[rng.IntN(len(others))]
			}
		}
		return string(b)
	}
	const others = "-.,;e /:\x00\xb0\xff"
	for range 300_000 {
		field := []string{"", "-"}[rng.IntN(2)] + text(rng.IntN(1+rng.IntN(10)), others)
		if rng.IntN(4) > 0 {
			field += []string{".", ","}[rng.IntN(2)] + text(rng.IntN(17), others)
		}
		mark := ".,"[rng.IntN(2)]
		p := packAmong(text(rng.IntN(16), others), field, ";"+text(rng.IntN(16), others), mark)
		if !p.IsNumber() {
			continue
		}
		read++
		if want, end := ScanPacked([]byte(field), 0, mark); p != want || end != len(field) {
			require.Failf(t, "PackShort differs", "%q with mark %q: got %x, want %x up to %d", field, mark, p, want, end)
		}
	}
	assert.Greater(t, read, 10_000)
}
