package literal

import (
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestScanPairAgreesWithStrconv(t *testing.T) {
	pair, rng, read := regexp.MustCompile(`^(\d{1,7}):(\d(\.\d{1,14})?)[ \n]`), testkit.Rand(1), 0
	for range 20000 {
		var line []byte
		for _, field := range []struct {
			digits int
			end    byte
		}{{rng.IntN(10), ':'}, {1 + rng.IntN(8)/7, '.'}, {rng.IntN(18), ' '}} {
			for range field.digits {
				line = append(line, byte('0'+rng.IntN(10)))
			}
			if line = append(line, field.end); rng.IntN(6) == 0 {
				line[rng.IntN(len(line))] = " \n:.e-/\xff"[rng.IntN(8)]
			}
		}
		var text [PairBytes]byte
		copy(text[:], string(line)+"77777777777777777777777777777777")
		index, value, size := ScanPair(&text)
		fields := pair.FindStringSubmatch(string(text[:]))
		if fields == nil {
			require.Zero(t, size, "%q", line)
			continue
		}
		want, err := strconv.ParseFloat(fields[2], 64)
		require.NoError(t, err)
		wantIndex, err := strconv.Atoi(fields[1])
		require.NoError(t, err)
		require.Equal(t, [3]float64{float64(wantIndex), want, float64(len(fields[0]) - 1)}, [3]float64{float64(index), value, float64(size)}, "%q", line)
		read++
	}
	require.Greater(t, read, 5000)
}
