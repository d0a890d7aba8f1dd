package csv

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

func TestDetect(t *testing.T) {
	for _, c := range []struct {
		text      string
		delimiter byte
		header    []string
		firstRow  string
		line      int
	}{
		{"a,b\n1,2\n3,4\n", ',', []string{"a", "b"}, "1,2", 2},
		{"1,5;2,5\n3,5;4,5\n", ';', nil, "1,5;2,5", 1},
		{"sep=|\r\nSales\r\n\r\na|b\r\n1|2\r\n3|4\r\n", '|', []string{"a", "b"}, "1|2", 5},
		{"# a b\n1.5  2\n3 4\n", ' ', nil, "1.5  2", 2},
		{"a\tb\nr1\t1\t2\nr2\t3\t4\n", '\t', []string{"", "a", "b"}, "r1\t1\t2", 2},
		{"text\nsome words here\nmore words here\n", 0, []string{"text"}, "some words here", 2},
	} {
		l, err := detectLayout(c.text, raw.Options{})
		require.NoError(t, err, c.text)
		firstRow, _ := stream.CutLine(c.text[l.Offset:])
		assert.Equal(t, c.delimiter, l.Delimiter, c.text)
		assert.Equal(t, c.header, l.Header, c.text)
		assert.Equal(t, c.firstRow, firstRow, c.text)
		assert.Equal(t, c.line, l.Line, c.text)
	}
}
