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
	for range 1000 {
		var text strings.Builder
		for range rng.IntN(20) {
			text.WriteString(pieces[rng.IntN(len(pieces))])
		}
		var got []string
		for tok.start(text.String()); tok.next(); {
			got = append(got, string(tok.token))
		}
		require.Equal(t, pattern.FindAllString(strings.ToLower(text.String()), -1), got, "%q", text.String())
	}
}
