package passtest

import (
	"encoding/json"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

// A Fixture holds reference values of both learning tasks on one small data set.
type Fixture struct {
	Classes                int
	Train, Val             Rows
	HyperClean, FeatureReg Values
}

// Rows are labelled rows of features.
type Rows struct {
	Rows   [][]float64
	Labels []int
}

// Values are a task's objectives and derivatives at X and Y, and its solution for X.
type Values struct {
	X, Hypergradient []float64
	Y, V             [][]float64
	F, G, Phi        float64
	GradYF           [][]float64 `json:"grad_y_f"`
	GradYG           [][]float64 `json:"grad_y_g"`
	GradXG           []float64   `json:"grad_x_g"`
	HessYY           [][]float64 `json:"hess_yy_g_v"`
	HessXY           []float64   `json:"hess_xy_g_v"`
	YStar            [][]float64 `json:"y_star"`
	VStar            [][]float64 `json:"v_star"`
}

// ReadFixture reads testdata/softmax.json, from a package just below the root.
func ReadFixture(t *testing.T) (f Fixture) {
	text, err := os.ReadFile("../testdata/softmax.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &f))
	return f
}

// Dense returns the rows as a dense set.
func (r Rows) Dense(classes int) dataset.Set { return r.Padded(classes, 0) }

// Padded is Dense with extra columns of zeros. Enough of them make a device choose CSR.
func (r Rows) Padded(classes, extra int) dataset.Set {
	cols := len(r.Rows[0]) + extra
	x := dataset.Dense{Rows: len(r.Rows), Cols: cols, Stride: cols, Data: make([]float64, len(r.Rows)*cols)}
	for i, row := range r.Rows {
		copy(x.Data[i*cols:], row)
	}
	return dataset.Set{X: x, Labels: r.Labels, Classes: ClassNames(classes)}
}

// ClassNames returns "0", "1", … for n classes.
func ClassNames(n int) (names []string) {
	for c := range n {
		names = append(names, strconv.Itoa(c))
	}
	return names
}
