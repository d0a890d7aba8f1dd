package pass

import (
	"unsafe"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/watch"
)

const (
	// panelBytes is the size of the rows of W that one kernel call uses. They
	// stay in the first-level cache while a block of X goes by.
	panelBytes = 24 << 10
	// blockBytes is the size of a block of X. It stays in the second-level
	// cache while the next block is prefetched.
	blockBytes = 200 << 10
)

// A panel is a range of the columns of X.
type panel[T kernel.Float] struct {
	x             []T
	stride, tiles int
	at            int // where its features start in W
}

// denseStore holds X as panels of whole tiles.
type denseStore[T kernel.Float] struct {
	panels  []panel[T]
	classes int
	tiles   int
	copied  []T // the columns from shared on, which are not used in place
	shared  int
}

func newDenseStore[T kernel.Float](x dataset.Matrix, classes int) (*denseStore[T], layout) {
	rows, cols := x.Dims()
	tile := kernel.TileWidth[T]()
	d := &denseStore[T]{classes: classes, tiles: kernel.RoundUp(cols, tile) / tile}
	// Whole tiles of the caller's array are used in place. The columns that
	// remain, which may be all, are copied and padded with zeros.
	shared := 0
	if data, stride := inPlace[T](x); data != nil {
		shared = cols / tile * tile
		d.addPanels(data, stride, 0, shared/tile)
	}
	if stride := d.tiles*tile - shared; stride > 0 {
		data := kernel.Aligned[T](rows * stride)
		for i := range rows {
			for j, v := range x.Row(i) {
				if j >= shared {
					data[i*stride:][:stride][j-shared] = round[T](v)
				}
			}
		}
		d.addPanels(data, stride, shared/tile, stride/tile)
		d.copied = data
	}
	d.shared = shared
	// A tile is 128 bytes. Fewer than 16 rows would not repay loading W, at most
	// 64 keep Z small and a call short, and the kernel takes four at a time.
	blockRows := kernel.RoundUp(min(max(blockBytes/(128*d.tiles), 16), 64), 4)
	return d, layout{tile: tile, stride: classes, size: d.tiles * tile * classes, blockRows: blockRows}
}

// reread brings the store's copy of row i up to date with row, which X now holds.
func (d *denseStore[T]) reread(i int, row []float64) {
	dst := d.copied[i*(d.tiles*kernel.TileWidth[T]()-d.shared):]
	for j, v := range row[d.shared:] {
		dst[j] = round[T](v)
	}
}

// inPlace returns the array behind x if the kernels can read it as it is.
func inPlace[T kernel.Float](x dataset.Matrix) (data []T, stride int) {
	x = watch.Unwrap(x)
	if d, ok := x.(*dataset.Dense); ok {
		x = *d
	}
	d, _ := x.(dataset.Dense)
	if unsafe.Sizeof(T(0)) != 8 {
		return nil, 0
	}
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(d.Data))), len(d.Data)), d.Stride
}

// addPanels cuts some tiles, starting with tile number first of X, into panels
// of nearly equal width.
func (d *denseStore[T]) addPanels(data []T, stride, first, tiles int) {
	tile := kernel.TileWidth[T]()
	widest := max(panelBytes/(128*d.classes), 8) // a narrower panel would not repay loading Z
	for t, left := 0, (tiles+widest-1)/widest; left > 0; left-- {
		n := (tiles - t) / left
		d.panels = append(d.panels, panel[T]{data[t*tile:], stride, n, (first + t) * tile * d.classes})
		t += n
	}
}

func (d *denseStore[T]) forward(z, w []T, lo, hi int, turn turn) {
	b := d.block(z, lo, hi, turn)
	for _, p := range d.panels {
		b.X, b.StrideX, b.Tiles = p.x[lo*p.stride:], p.stride, p.tiles
		b.Forward(w[p.at:])
	}
}

func (d *denseStore[T]) backward(g, z []T, lo, hi int, turn turn) {
	b := d.block(z, lo, hi, turn)
	for _, p := range d.panels {
		b.X, b.StrideX, b.Tiles = p.x[lo*p.stride:], p.stride, p.tiles
		b.Backward(g[p.at:])
	}
}

// block aims the prefetching at the rows from hi on, at a pace that fetches as
// many as this block has by the end of the pass over it.
func (d *denseStore[T]) block(z []T, lo, hi int, turn turn) kernel.Block[T] {
	b := kernel.Block[T]{Z: z, StrideZ: d.classes, Rows: hi - lo, Classes: d.classes, Pace: 64}
	switch turn {
	case alone:
		b.Pace = 128
	case second:
		hi += (hi - lo) / 2
	}
	p := d.panels[0]
	b.Ahead = kernel.Address(p.x, hi*p.stride)
	return b
}
