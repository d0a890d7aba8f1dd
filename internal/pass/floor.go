package pass

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// Centring a column turns its zeros into stored entries, which in images are a quarter
// of all. They are its least value, so subtracting that makes them zeros again.

// floorShare is the least share of a column that must be at its least value. That value
// is then within two deviations of the mean, so the shift costs no digits.
const floorShare = 0.2

// A floor is the least value of a column on some rows.
type floor struct {
	value float64 // NaN if the column is not full
	rows  int     // that have it
}

func (f *floor) join(g floor) {
	if g.value < f.value {
		*f = g
	} else if g.value == f.value {
		f.rows += g.rows
	}
}

// lowerFloors returns x with such columns shifted, and the shift that undoes it, which
// is nil if too little would be saved. It brings the starts of the columns up to date.
func lowerFloors(x *kernel.CSR[float64], columnStarts []int, workers *pool.Pool) (_ *kernel.CSR[float64], shift []float64) {
	rows, full, last := x.Rows(), 0, 0
	isFull := func(j int) bool { return columnStarts[j+1]-columnStarts[j] == rows }
	for j := range x.Cols {
		if isFull(j) {
			full, last = full+rows, j
		}
	}
	worthwhile := len(x.Idx) / 10
	if full <= worthwhile {
		return x, nil
	}
	floors := slices.Repeat([]floor{{value: math.NaN()}}, last+1)
	for j := range floors {
		if isFull(j) {
			floors[j].value = math.Inf(1)
		}
	}
	size := (rows + workers.Workers() - 1) / workers.Workers()
	parts := make([][]floor, (rows+size-1)/size)
	workers.Split(rows, size, func(lo, hi int) { parts[lo/size] = findFloors(slices.Clone(floors), x, lo, hi) })
	saved, shift := 0, make([]float64, x.Cols)
	for j := range floors {
		for _, part := range parts {
			floors[j].join(part[j])
		}
		if f := floors[j]; float64(f.rows) >= floorShare*float64(rows) && f.value < 0 {
			saved, shift[j] = saved+f.rows, -f.value
		}
	}
	if saved <= worthwhile {
		return x, nil
	}
	left, dropped := len(x.Idx)-saved, make([]int, len(parts)+1) // before each part
	for k, part := range parts {
		dropped[k+1] = dropped[k]
		for j, f := range part {
			if shift[j] != 0 && f.value == -shift[j] {
				dropped[k+1] += f.rows
			}
		}
	}
	lowered := &kernel.CSR[float64]{Cols: x.Cols, Ptr: make([]int, rows+1), Idx: kernel.Zeros[int32](left), Val: kernel.Zeros[float64](left)}
	workers.Split(rows, size, func(lo, hi int) { shiftRows(lowered, x.Ptr[lo]-dropped[lo/size], x, shift, lo, hi) })
	for j, gone := 0, 0; j < x.Cols; j++ {
		if shift[j] != 0 {
			gone += floors[j].rows
		}
		columnStarts[j+1] -= gone
	}
	return lowered, shift
}

// findFloors joins rows lo to hi−1 to the floors of the first columns, and returns those.
func findFloors(floors []floor, x *kernel.CSR[float64], lo, hi int) []floor {
	for i := lo; i < hi; i++ {
		x.Prefetch(x.Ptr[min(i+2*kernel.RowsAhead, hi)], len(floors))
		values := x.Val[x.Ptr[i]:x.Ptr[i+1]]
		for p, j := range x.Idx[x.Ptr[i]:x.Ptr[i+1]] {
			if int(j) >= len(floors) {
				break
			}
			floors[j].join(floor{values[p], 1})
		}
	}
	return floors
}

// shiftRows writes rows lo to hi−1 of x + shift to dst, from its entry at on, without the zeros that the shift makes.
func shiftRows(dst *kernel.CSR[float64], at int, x *kernel.CSR[float64], shift []float64, lo, hi int) {
	idx, val := dst.Idx, dst.Val
	for i := lo; i < hi; i++ {
		values := x.Val[x.Ptr[i]:x.Ptr[i+1]]
		for p, j := range x.Idx[x.Ptr[i]:x.Ptr[i+1]] {
			if v := values[p] + shift[j]; v != 0 || shift[j] == 0 {
				idx[at], val[at] = j, v
				at++
			}
		}
		dst.Ptr[i+1] = at
	}
}
