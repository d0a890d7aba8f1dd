package vocab

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTokensMatchRegexp(t *testing.T) {
	pattern := regexp.MustCompile(`[\pL\pN_]{2,}`)
	pieces := []string{"a", "Z", "7", "_", " ", "-", "\n", "É", "ß", "²", "Ж", "字", "𐐀", "€", "\u00a0", "\xff"}
	rng := rand.New(rand.NewPCG(1, 2))
	var tok tokenizer
	const ascii = 7
	for trial := range 1000 {
		var text strings.Builder
		for range rng.IntN(300) {
			text.WriteString(pieces[rng.IntN([]int{ascii, len(pieces)}[trial%2])])
		}
		var got []string
		for k := range tok.cut(text.String(), Runs).Len() {
			got = append(got, string(tok.At(k)))
		}
		require.Equal(t, pattern.FindAllString(strings.ToLower(text.String()), -1), got, "%q", text.String())
	}
}
