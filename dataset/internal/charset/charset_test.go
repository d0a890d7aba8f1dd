package charset

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecode(t *testing.T) {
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
		got, err := Decode([]byte(data))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for data, want := range map[string]string{
		"h\x00i\x00":                    "line 1 has a NUL",
		"\xff\xfe\x00\x00h\x00\x00\x00": "UTF-32",
		"\xff\xfeh":                     "ends inside a character",
	} {
		_, err := Decode([]byte(data))
		assert.ErrorContains(t, err, want)
	}
}
