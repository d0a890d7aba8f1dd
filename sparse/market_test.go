package sparse

import (
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func byRows(m *CSR) []float64 {
	rows, cols := m.Dims()
	all := make([]float64, rows*cols)
	for i := range rows {
		for j, v := range m.Row(i) {
			all[i*cols+j] = v
		}
	}
	return all
}

func TestFromTripletsSumsInOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		rows, cols, n := 1+rng.IntN(7), 1+rng.IntN(7), rng.IntN(60)
		i, j, v, want := make([]int, n), make([]int, n), make([]float64, n), make([]float64, rows*cols)
		for k := range n {
			i[k], j[k], v[k] = rng.IntN(rows), rng.IntN(cols), rng.NormFloat64()
			want[i[k]*cols+j[k]] += v[k]
		}
		m, err := FromTriplets(rows, cols, i, j, v)
		require.NoError(t, err)
		require.Equal(t, want, byRows(m))
	}
	_, err := FromTriplets(2, 2, []int{0, 2}, []int{0, 0}, []float64{1, 1})
	assert.EqualError(t, err, "sparse: triplet 1: (2, 0) is outside the 2 × 2 matrix")
	_, err = FromTriplets(2, 2, []int{0}, nil, []float64{1})
	assert.ErrorContains(t, err, "0 column indices")
	_, err = FromTriplets(-1, 2, nil, nil, nil)
	assert.ErrorContains(t, err, "size -1 × 2")
}

const banner = "%%MatrixMarket matrix "

func TestReadMatrixMarket(t *testing.T) {
	for text, want := range map[string][]float64{
		"coordinate real general\n% note\n\n2 3 3\n2 3 1.5D+01\n1 1 -1\n1 1 .25": {-0.75, 0, 0, 0, 0, 15},
		"Coordinate Pattern Symmetric\r\n2 2 2\r\n 2\t1\r\n2 2\r\n\r\n":          {0, 1, 1, 1},
		"coordinate integer skew-symmetric\n2 2 1\n2 1 7\n":                      {0, -7, 7, 0},
		"coordinate real general\n0 0 0\n":                                       {},
		"array real general\n2 3\n1\n2\n3\n0\n5\n6\n":                            {1, 3, 5, 2, 0, 6},
		"array real symmetric\n3 3\n1\n2\n3\n4\n5\n6\n":                          {1, 2, 3, 2, 4, 5, 3, 5, 6},
		"array real skew-symmetric\n3 3\n1\n2\n3\n":                              {0, -1, -2, 1, 0, -3, 2, 3, 0},
	} {
		m, err := ReadMatrixMarket(strings.NewReader(banner + text))
		require.NoError(t, err, text)
		assert.Equal(t, want, byRows(m), text)
	}
}

func TestMatrixMarketErrorsNameTheLine(t *testing.T) {
	const general = "coordinate real general\n"
	for text, want := range map[string]string{
		"coordinate complex general\n": `line 1: the banner has "complex"`,
		"\n":                           "line 1: want a banner",
		"array pattern general\n":      "line 1: an array cannot",
		"array real symmetric\n2 3\n":  "line 2: a matrix of 2 × 3",
		"array real general\n2000000000 2000000000\n1\n": "line 4: the file ends after 1 of",
		"coordinate real skew-symmetric\n1 1 1\n1 1 1\n": "line 3: a skew",
		general + "%\n2 2\n":                             "line 3: want a line with",
		general + "2 -2 0\n":                             `line 2: "-2" is not a possible number of columns`,
		general + "2000000000 1 1\n1 1 1\n":              "line 2: 2000000000 rows are too many",
		general + "2 2 9000000000000\n":                  "line 3: the file ends after 0 of",
		general + "2 2 1\n0 1 1\n":                       `line 3: the row "0"`,
		general + "2 2 1\n1 3 1\n":                       `line 3: the column "3"`,
		general + "2 2 1\n1 1 1,5\n":                     `line 3: "1,5" is not`,
		general + "2 2 1\n1 1\n":                         "line 3: the entry has 2 fields",
		general + "2 2 1\n1 1 1\n\n2 2 1\n":              "line 5: the file goes on",
	} {
		_, err := ReadMatrixMarket(strings.NewReader(banner + text))
		assert.ErrorContains(t, err, "sparse: "+want)
	}
	_, err := ReadMatrixMarket(io.MultiReader(strings.NewReader(banner+general+"1 1 1\n1 1 2"), iotest.ErrReader(iotest.ErrTimeout)))
	assert.ErrorIs(t, err, iotest.ErrTimeout)
}
