package dataset

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/sparse"
)

func dataFile(t *testing.T, name string) string {
	t.Helper()
	dir := os.Getenv("LANCBIO_DATA")
	if dir == "" {
		t.Skip("set LANCBIO_DATA to a folder that holds", name)
	}
	return filepath.Join(dir, name)
}

func TestMNIST(t *testing.T) {
	s, err := ReadIDX(dataFile(t, "mnist/train-images-idx3-ubyte.gz"), dataFile(t, "mnist/train-labels-idx1-ubyte.gz"))
	require.NoError(t, err)
	rows, cols := s.X.Dims()
	assert.Equal(t, [2]int{60000, 784}, [2]int{rows, cols})
	assert.IsType(t, &sparse.CSR{}, s.X)
	assert.Equal(t, []string{"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}, s.Classes)
	assert.Equal(t, []int{5, 0, 4, 1, 9}, s.Labels[:5])
	var sum float64
	for i := range rows {
		for _, v := range s.X.Row(i) {
			sum += v
		}
	}
	assert.InDelta(t, 0.1307, sum/255/60000/784, 5e-5, "the mean pixel")
}

// The counts are those of the posts as scikit-learn reads them.
func TestNewsgroups(t *testing.T) {
	all, err := ReadEncodedCorpus(dataFile(t, "20news-bydate.tar.gz"), "latin1")
	require.NoError(t, err)
	assert.Equal(t, 2, len(all))
	train, test := all["20news-bydate-train"], all["20news-bydate-test"]
	assert.Equal(t, [2]int{11314, 7532}, [2]int{len(train.Texts), len(test.Texts)})
	assert.Len(t, train.Classes, 20)
	assert.Equal(t, train.Classes, test.Classes)

	v := NewVectorizer(train.Texts)
	assert.Equal(t, 130107, len(v.Terms()))
	assert.Equal(t, 1787565, v.Transform(train.Texts).NNZ())
	assert.Equal(t, 1107956, v.Transform(test.Texts).NNZ())

	first, second := Split(train.Labels, 0.5, 1)
	assert.Equal(t, [2]int{5657, 5657}, [2]int{len(first), len(second)})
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
