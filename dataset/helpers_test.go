package dataset

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

func readString(t *testing.T, text string, o Options) (*Table, error) {
	t.Helper()
	return Read(filetest.Put(t, t.TempDir(), "rows", []byte(text)), o)
}

func table(t *testing.T, text string, o Options) *Table {
	t.Helper()
	rows, err := readString(t, text, o)
	require.NoError(t, err)
	return rows
}

// encoder keeps what single rows hold, so that a few rows can show how they are read.
func encoder(t *testing.T, tables ...*Table) *Encoder {
	t.Helper()
	e, err := newEncoder(1, tables)
	require.NoError(t, err)
	return e
}

func encoded(t *testing.T, e *Encoder, rows *Table) []float64 {
	t.Helper()
	x, err := e.Encode(rows)
	require.NoError(t, err)
	return elements(x)
}

// elements returns m in row-major order.
func elements(m Matrix) []float64 {
	rows, cols := m.Dims()
	all := make([]float64, rows*cols)
	for i := range rows {
		for j, v := range m.Row(i) {
			all[i*cols+j] = v
		}
	}
	return all
}
