package literal

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// surelyPacked has at most 17 digits after a lone zero or in all.
var surelyPacked = regexp.MustCompile(`^-?([1-9]\d{0,16}|0|0[.,]\d{1,17}|[1-9]\d{0,7}[.,]\d{1,9})$`)

func checkPacked(t *testing.T, text string) {
	p := Pack(text)
	if !p.IsNumber() {
		require.False(t, surelyPacked.MatchString(text), text)
		return
	}
	want, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	_, digits := ParseDigits(text)
	if err != nil || math.Float64bits(want) != math.Float64bits(p.Value()) || string(p.Append(nil)) != text || digits != p.IsDigits() {
		t.Fatalf("%q gives %v, spelt %q", text, p.Value(), p.Append(nil))
	}
}

func TestPackedNumbersRoundAsStrconvDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 30_000 {
		digits := strconv.FormatUint(rng.Uint64()>>rng.IntN(64), 10)
		if rng.IntN(2) == 0 { // halfway between two floats, or next to that
			digits = strconv.FormatUint((1<<53+rng.Uint64N(1<<52)|1)*5+rng.Uint64N(3)-1, 10)
		}
		at := rng.IntN(len(digits))
		for _, text := range []string{digits, digits[:at] + "." + digits[at:], "-0," + "0000000"[:at%8] + digits, digits[:len(digits)-1] + "." + digits[len(digits)-1:]} {
			checkPacked(t, text)
		}
	}
}

func FuzzPacked(f *testing.F) {
	for _, text := range []string{"", "-", "-0", "00", "1.", ".5", "1.2.3", "1e", "-0.0e+000", "9007199254740993e0", "18446744073709551617", "0.00000000000000000001", "1\xff", "12345678.12345678"} {
		f.Add(text)
	}
	f.Fuzz(checkPacked)
}
