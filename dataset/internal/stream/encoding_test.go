package stream

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct{ encoding, data, want, failure string }{
		{},
		{data: "é€\r\n", want: "é€\r\n"},
		{data: "a\ufffd\n", want: "a\ufffd\n"},
		{data: "\ufeffé", want: "é"},
		{encoding: "cp1251", data: "\ufeffé", want: "é"},
		{data: "\xff\xfe\xe9\x00\x3d\xd8\x00\xde", want: "é😀"},
		{data: "\xfe\xff\x00\xe9\xd8\x3d\xde\x00", want: "é😀"},
		{encoding: "latin-1", data: "caf\xe9 \x80", want: "café €"},
		{encoding: "windows-1250", data: "\xa3\xf3d\x9f", want: "Łódź"},
		{data: "a\n\xa3\xf3d\x9f", failure: "line 2: the text is not UTF-8; set Options.Encoding"},
		{data: "é\ré\rcafé\x92s", failure: "line 3: the text is not UTF-8"},
		{data: "\ufeffé\xe9", failure: "line 1: the text is not UTF-8"},
		{encoding: "UTF8", data: "caf\xe9\n", failure: "line 1: the text is not UTF-8"},
		{encoding: "cp1250", data: "Łódź", failure: "if they differ save them all as UTF-8"},
		{encoding: "cp932", data: "a\n\x82 b", failure: "line 2: the text is not cp932"},
		{data: "h\x00i\x00", failure: "line 1 has a NUL"},
		{data: "\xff\xfe\x00\x00h\x00\x00\x00", failure: "UTF-32"},
		{data: "\xff\xfeh", failure: "ends inside a character"},
	} {
		e, err := LookupEncoding(c.encoding)
		require.NoError(t, err)
		if got, err := e.Decode([]byte(c.data)); c.failure != "" {
			assert.ErrorContains(t, err, c.failure)
		} else if assert.NoError(t, err) {
			assert.Equal(t, c.want, got)
		}
	}
	_, err := LookupEncoding("klingon")
	assert.ErrorContains(t, err, "is unknown")
}
