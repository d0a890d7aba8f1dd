package dataset

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecodeText(t *testing.T) {
	for data, want := range map[string]string{
		"":                                 "",
		"é€\r\n":                           "é€\r\n",
		"\ufeffé":                          "é",
		"\ufeffé\xe9\xe9":                  "ééé",
		"\xff\xfe\xe9\x00\x3d\xd8\x00\xde": "é😀",
		"\xfe\xff\x00\xe9\xd8\x3d\xde\x00": "é😀",
		"caf\xe9 \x80 \x9cuvre":            "café € œuvre",
		"\xc9\xae caf\xe9":                 "É® café", // starts as valid UTF-8 by chance
		"naïve café\x92s":                  "naïve café’s",
	} {
		got, err := decodeText([]byte(data))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for data, want := range map[string]string{
		"h\x00i\x00":                    "line 1 has a NUL",
		"\xff\xfe\x00\x00h\x00\x00\x00": "UTF-32",
		"\xff\xfeh":                     "ends inside a character",
	} {
		_, err := decodeText([]byte(data))
		assert.ErrorContains(t, err, want)
	}
}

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

func TestVectorizer(t *testing.T) {
	v := NewVectorizer([]string{"The cat, the CAFÉ.", "a x_1"})
	assert.Equal(t, []string{"café", "cat", "the", "x_1"}, v.Terms())
	v.Terms()[0] = "changed"
	assert.Equal(t, "café", v.Terms()[0])

	x := v.Transform([]string{"the dog THE cafe\u0301", "unknown", "", "x_1"})
	r := math.Sqrt(5)
	assert.Equal(t, []float64{1 / r, 0, 2 / r, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}, elements(x))
	assert.Zero(t, NewVectorizer(nil).Transform([]string{"some text"}).NNZ())
}

func TestVectorizerDoesNotAllocatePerToken(t *testing.T) {
	texts := []string{strings.Repeat("Some Wörds again ", 2000)}
	assert.Less(t, testing.AllocsPerRun(2, func() { NewVectorizer(texts).Transform(texts) }), 100.0)
}
