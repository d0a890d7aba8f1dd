package vocab

import (
	"math/rand/v2"
	"regexp"
	"slices"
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
		tok.cut(text.String(), Runs)
		got := slices.Collect(tok.tokens)
		require.Equal(t, pattern.FindAllString(strings.ToLower(text.String()), -1), got, "%q", text.String())
	}
}

func TestTokensOfEveryScript(t *testing.T) {
	var tok tokenizer
	for _, c := range []struct {
		rules      Rules
		text, want string
	}{
		{Words, "खाना ताज़ा है।", "खाना ताज़ा है"},
		{Words, "நல்ல உணவு", "நல்ல உணவு"},
		{Words, "طَعَام می\u200cروم", "طَعَام میروم"},
		{Words, "Cafe\u0301 à ＡＢ１", "café ab1"},
		{Words, "很好吃，5折OK", "很 好 吃 很好 好吃 折 ok"},
		{Words, "ｽｼだ", "ス シ だ スシ シだ スシだ"},
		{Words, "ดีมาก", "ดี ม า ก ดีม มา าก ดีมา มาก"},
		{Words, "맛 좋다", "맛 좋 다 좋다"},
		{Words, "so👍\ufe0f", "so 👍"},
		{Letters, "AMZN_Mktp*12ab3", "amzn mktp ab"},
		{Runs, "很好吃，खाना", "很好吃"},
	} {
		tok.cut(c.text, c.rules)
		got := slices.Collect(tok.tokens)
		require.Equal(t, c.want, strings.Join(got, " "))
	}
}
