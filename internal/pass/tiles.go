package pass

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// Tiles hold a sparse matrix, or its transpose, as a pass would, for products alone.
type Tiles struct {
	side[float64]
	pool     *pool.Pool
	columns  int
	dst, src []float64 // of the product under way
}

// NewTiles lays out x for products with row-major matrices of the given number of columns.
func NewTiles(x *kernel.CSR[float64], transposed bool, columns int, workers *pool.Pool) *Tiles {
	t := &Tiles{pool: workers, columns: columns}
	var l laying
	if transposed {
		starts := columnStarts(x, workers)
		t.bounds = cut(starts, x.Rows(), columns)
		l = layColumns(x, starts, t.bounds, columns, workers.Workers())
	} else {
		t.bounds = cut(x.Ptr, x.Cols, columns)
		l = layRows(x, t.bounds, columns)
	}
	workers.Run(l.tasks, l.do)
	t.bands = l.bands
	return t
}

// Mul overwrites dst with the product of the matrix and src.
func (t *Tiles) Mul(dst, src []float64) {
	t.dst, t.src = dst, src
	t.pool.Run(t.tasks(), (*multiplying)(t))
	t.dst, t.src = nil, nil
}

type multiplying Tiles

func (t *multiplying) Do(band, _ int) {
	dst := t.dst[t.bounds[band]*t.columns : t.bounds[band+1]*t.columns]
	kernel.Clear(dst)
	t.bands[band].Mul(dst, t.src, t.columns)
}
