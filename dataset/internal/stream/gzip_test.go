package stream

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

func gunzip(t *testing.T, packed []byte) (string, error) {
	t.Helper()
	s, err := New(t.Context(), iotest.OneByteReader(bytes.NewReader(packed)))
	require.NoError(t, err)
	content, err := io.ReadAll(s)
	return string(content), err
}

func TestGzipMembersFollowEachOther(t *testing.T) {
	one, none, two := filetest.Gzip(t, []byte("one ")), filetest.Gzip(t, nil), filetest.Gzip(t, []byte("two"))
	for _, zeros := range [][]byte{nil, make([]byte, 1), make([]byte, 10_000)} {
		got, err := gunzip(t, slices.Concat(one, zeros, none, two, zeros))
		require.NoError(t, err)
		assert.Equal(t, "one two", got)
	}
	_, err := gunzip(t, slices.Concat(one, []byte("neither zeros nor a member")))
	assert.ErrorContains(t, err, "the gzip data is damaged after 4 unpacked bytes")
}

func TestEveryTruncationOfGzipIsReported(t *testing.T) {
	member := filetest.Gzip(t, []byte("some text, and some text again"))
	for n := 2; n < len(member); n++ {
		for _, before := range [][]byte{nil, member} {
			_, err := gunzip(t, slices.Concat(before, member[:n]))
			assert.ErrorContains(t, err, "the gzip data is truncated", "cut at %d", n)
		}
	}
}
