// Package groups finds the rows that must be held out together, and deals them into folds.
//
// A grouping has a number for each row: that of the first row of its group.
package groups

import (
	"cmp"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/internal/disjoint"
)

// Of returns the grouping of rows with equal keys.
func Of[K comparable](keys []K) []int {
	// A table of first rows, counted from 1 and probed in line, takes half of a map's time.
	size, seed := bits.Len(uint(2*len(keys))), maphash.MakeSeed()
	group, first := make([]int, len(keys)), make([]int, 1<<size)
	for i, key := range keys {
		at := maphash.Comparable(seed, key) >> (64 - size)
		for first[at] != 0 && keys[first[at]-1] != key {
			at = (at + 1) & (1<<size - 1)
		}
		if first[at] == 0 {
			first[at] = i + 1
		}
		group[i] = first[at] - 1
	}
	return group
}

// Join returns the grouping in which rows are together if they are so in a or in b.
func Join(a, b []int) []int {
	group := disjoint.Sets(slices.Clone(a))
	for i, other := range b {
		group.Join(i, other)
	}
	for i := range group {
		group[i] = group[group[i]] // which is an earlier row's, and so final
	}
	return group
}

// Count returns the number of groups.
func Count(group []int) (n int) {
	for i, leader := range group {
		if leader == i {
			n++
		}
	}
	return n
}

// dealStream keeps the parts apart from whatever else draws from the same seed.
const dealStream = 0x2545f4914f6cdd1d

// Deal gives each row a part, at random. A group stays whole, and each stratum, such as a
// class, is divided in the given shares as nearly as that allows. A group is in the stratum of its
// last row. No part is empty if there are groups enough.
func Deal(group, strata []int, shares []float64, seed uint64) []int {
	size, stratum := make([]int, len(group)), make([]int, len(group))
	for i, leader := range group {
		size[leader], stratum[leader] = size[leader]+1, strata[i]
	}
	// The largest go first, so that the single rows can even out the parts.
	order := make([]int, 0, len(group))
	for i, rows := range size {
		if rows > 1 {
			order = append(order, i)
		}
	}
	rng := rand.New(rand.NewPCG(seed, dealStream))
	rng.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(size[b], size[a]) })
	several := len(order)
	for i, rows := range size {
		if rows == 1 {
			order = append(order, i)
		}
	}

	parts, part := len(shares), make([]int, len(group))
	total, filled, empty := make([]float64, parts), make([]float64, parts*(slices.Max(strata)+1)), parts
	seats, waiting := make([]int, len(filled)), make([]int, len(filled)/parts) // of the single rows of each stratum
	for turn, i := range order {
		own, rows := filled[stratum[i]*parts:][:parts], float64(size[i])
		// This is Sainte-Laguë's rule for seats. Among equals, the emptiest part in all comes first.
		load := func(count []float64, p int) float64 { return (count[p] + rows/2) / shares[p] }
		best := 0
		for p := 1; p < parts; p++ {
			if a, b := load(own, p), load(own, best); a < b || a == b && load(total, p) < load(total, best) {
				best = p
			}
		}
		if len(order)-turn <= empty {
			best = slices.Index(total, 0)
		}
		if total[best] == 0 {
			empty--
		}
		if part[i], own[best], total[best] = best, own[best]+rows, total[best]+rows; rows == 1 {
			seats[stratum[i]*parts+best]++
			waiting[stratum[i]]++
		}
	}
	// The single rows draw their seats in order, so most keep theirs when more rows are appended.
	for _, i := range order[several:] {
		own, draw := seats[stratum[i]*parts:], int(rng.Float64()*float64(waiting[stratum[i]]))
		for part[i] = 0; draw >= own[part[i]]; part[i]++ {
			draw -= own[part[i]]
		}
		own[part[i]]--
		waiting[stratum[i]]--
	}
	for i, leader := range group {
		part[i] = part[leader]
	}
	return part
}

// Divide is [Deal], but returns the rows of each part.
func Divide(group, strata []int, seed uint64, shares ...float64) [][]int {
	rows := make([][]int, len(shares))
	for i, part := range Deal(group, strata, shares, seed) {
		rows[part] = append(rows[part], i)
	}
	return rows
}
