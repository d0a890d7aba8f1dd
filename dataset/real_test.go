package dataset

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func dataFile(t *testing.T, name string) string {
	t.Helper()
	dir := os.Getenv("LANCBIO_DATA")
	if dir == "" {
		t.Skip("set LANCBIO_DATA to a folder that holds", name)
	}
	return filepath.Join(dir, name)
}

func TestReadRealData(t *testing.T) {
	digits, err := Read(dataFile(t, "mnist/t10k-images-idx3-ubyte.gz"), Options{})
	require.NoError(t, err)
	assert.Equal(t, []string{"7", "2", "1", "0", "4"}, digits.Labels()[:5])
	posts, err := Read(dataFile(t, "20news-bydate.tar.gz"), Options{Role: "test"})
	require.NoError(t, err)
	assert.Equal(t, 7532, posts.Len())
	assert.Len(t, Classes(posts), 20)
}
