package dataset

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

func TestFolders(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"news-train/ham/1", "news-train/spam/1", "news-test/spam/2", "new/a.txt"} {
		filetest.Put(t, dir, name, []byte("text of\n"+name))
	}
	rows, err := Read(dir, Options{Role: "train"})
	require.NoError(t, err)
	assert.Equal(t, []string{"ham", "spam"}, rows.Labels())
	assert.Equal(t, "news-train/spam/1", rows.Line(1))
	assert.Equal(t, "text of news-train/ham/1", rows.Preview(0))
	assert.Equal(t, []string{"news", "of", "text", "train", "ham", "spam"}, encoder(t, rows).Features())

	for _, role := range []string{"", "val"} {
		_, err = Read(dir, Options{Role: role})
		assert.ErrorContains(t, err, "set Options.Role")
	}
	rows, err = Read(dir+"/new", Options{Unlabelled: true})
	require.NoError(t, err)
	assert.Equal(t, "a.txt", rows.Line(0))
	assert.Nil(t, rows.Labels())
}

func TestWithRoleIsAnotherReading(t *testing.T) {
	dir := t.TempDir()
	for i, name := range []string{"train/ham/1", "train/spam/1", "test/spam/2", "test/spam/3"} {
		filetest.Put(t, dir, name, []byte(strings.Repeat("words of "+name+" ", 1+30*i)))
	}
	train, err := Read(dir, Options{Role: "train", Workers: 2})
	require.NoError(t, err)
	got, err := train.WithRole("test")
	require.NoError(t, err)
	want, err := Read(dir, Options{Role: "test", Unlabelled: true}) // whose texts are not cut in advance
	require.NoError(t, err)
	e := encoder(t, train)
	assert.Equal(t, new(contents).add(t, e, want), new(contents).add(t, e, got))
	_, err = train.WithRole("val")
	assert.ErrorContains(t, err, "set Options.Role")
}
