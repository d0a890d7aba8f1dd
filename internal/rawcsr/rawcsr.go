// Package rawcsr lends the arrays of a [sparse.CSR] to this module's own loops.
// Package sparse keeps them from its users, since the kernels trust them.
package rawcsr

import (
	"iter"
	"unsafe"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/sparse"
)

// Of returns the arrays of m, which must not be changed, or nil if m is nil.
// They are a sparse.CSR's only field.
func Of(m *sparse.CSR) *kernel.CSR[float64] { return (*kernel.CSR[float64])(unsafe.Pointer(m)) }

// Wrap is the reverse of Of. m must be as valid as package sparse would have made it.
func Wrap(m *kernel.CSR[float64]) *sparse.CSR { return (*sparse.CSR)(unsafe.Pointer(m)) }

// Collect copies the rows that row yields, with room for so many entries. As in a
// [sparse.Builder], their columns may come in any order, and repeated ones are summed.
func Collect(rows, cols, entries int, row func(i int) iter.Seq2[int, float64]) (*sparse.CSR, error) {
	var b sparse.Builder
	b.Grow(entries)
	for i := range rows {
		for j, v := range row(i) {
			b.Add(j, v)
		}
		b.EndRow()
	}
	return b.Build(cols)
}
