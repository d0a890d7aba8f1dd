package pass

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
)

// Centring a column turns its zeros into stored entries, which in images are a quarter
// of all. They are its least value, so subtracting that makes them zeros again.

// floorShare is the least share of a column that must be at its least value. That value
// is then within two deviations of the mean, so the shift costs no digits.
const floorShare = 0.2

// lowerFloors returns x with such columns shifted, and the shift that undoes it, which
// is nil if too little would be saved.
func lowerFloors(x *kernel.CSR[float64], columnStarts []int) (_ *kernel.CSR[float64], shift []float64) {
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
	floors, counts := slices.Repeat([]float64{math.NaN()}, last+1), make([]int, last+1)
	for j := range floors {
		if isFull(j) {
			floors[j] = math.Inf(1)
		}
	}
	for i := range rows {
		for p := x.Ptr[i]; p < x.Ptr[i+1] && int(x.Idx[p]) <= last; p++ {
			if j, v := x.Idx[p], x.Val[p]; v < floors[j] {
				floors[j], counts[j] = v, 1
			} else if v == floors[j] {
				counts[j]++
			}
		}
	}
	saved, shift := 0, make([]float64, x.Cols)
	for j, n := range counts {
		if float64(n) >= floorShare*float64(rows) && floors[j] < 0 {
			saved, shift[j] = saved+n, -floors[j]
		}
	}
	if saved <= worthwhile {
		return x, nil
	}
	left := len(x.Idx) - saved
	lowered := &kernel.CSR[float64]{Cols: x.Cols, Ptr: make([]int, rows+1), Idx: make([]int32, 0, left), Val: make([]float64, 0, left)}
	for i := range rows {
		for p := x.Ptr[i]; p < x.Ptr[i+1]; p++ {
			if v := x.Val[p] + shift[x.Idx[p]]; v != 0 {
				lowered.Idx, lowered.Val = append(lowered.Idx, x.Idx[p]), append(lowered.Val, v)
			}
		}
		lowered.Ptr[i+1] = len(lowered.Idx)
	}
	return lowered, shift
}
