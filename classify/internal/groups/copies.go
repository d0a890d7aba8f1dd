package groups

import (
	"math"
	"math/bits"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/sparse"
)

// Equal rows need not be copies. A table of a few categories repeats its rows by nature, and so
// will the rows to predict: holding out all of a kind at once would leave nothing to learn it from.
const (
	// maxChance bounds the number of equals that a row's values, drawn independently, may
	// expect among the rows, for its equals to be copies.
	maxChance = 0.1
	// kindRows equal rows whose labels differ were labelled one by one, and so are no copies.
	kindRows = 10
	// tallyBits is the size of the hashed table that counts values. Sharing a bucket makes a
	// value seem commoner by the row's length over 2^tallyBits, which is harmless.
	tallyBits = 16
	// firstEntries of each row tell most rows of measurements apart, so that the rest need not be read.
	firstEntries = 4
	// rowsPerTask repay waking a worker.
	rowsPerTask = 1 << 10
)

// Copies returns the grouping of the rows of some sets, one after another, in which copies are
// together whatever their labels. If the sets are a [dataset.Share], sum must add up a
// vector over the processes; otherwise it may do nothing.
func Copies(sets []dataset.Set, sum func([]float64) error, workers *pool.Pool) ([]int, error) {
	var (
		group, labels []int
		distinct      int
	)
	for _, entries := range []int{firstEntries, math.MaxInt} {
		hashes, err := hashSets(sets, entries, sum, workers)
		if err != nil {
			return nil, err
		}
		group = Of(hashes)
		if distinct = Count(group); distinct == len(group) {
			return group, nil
		}
	}
	for _, s := range sets {
		labels = append(labels, s.Labels...)
	}
	size, mixed := make([]int, len(group)), make([]bool, len(group))
	for i, leader := range group {
		size[leader], mixed[leader] = size[leader]+1, mixed[leader] || labels[i] != labels[leader]
	}

	// sweep visits the non-zeros of the first row of each group with at least so many.
	sweep := func(rows int, visit func(i int, bucket uint64)) {
		i := 0
		for _, s := range sets {
			for own := range s.Labels {
				if size[i] >= rows {
					for j, v := range s.X.Row(own) {
						visit(i, hashEntry(j, v)>>(64-tallyBits))
					}
				}
				i++
			}
		}
	}
	tally, logChance := make([]float64, 1<<tallyBits), make([]float64, len(group))
	sweep(1, func(_ int, bucket uint64) { tally[bucket]++ })
	if err := sum(tally); err != nil {
		return nil, err
	}
	sweep(2, func(i int, bucket uint64) { logChance[i] += math.Log(min(tally[bucket]/float64(distinct), 1)) })
	if err := sum(logChance); err != nil {
		return nil, err
	}
	for i, leader := range group {
		if leader != i && (float64(len(group))*math.Exp(logChance[leader]) > maxChance || mixed[leader] && size[leader] >= kindRows) {
			group[i] = i
		}
	}
	return group, nil
}

// hashEntry mixes a value with its column, by folding a product of 128 bits.
func hashEntry(j int, v float64) uint64 {
	hi, lo := bits.Mul64(math.Float64bits(v)^0x9e3779b97f4a7c15, uint64(j+1)*0xd1b54a32d192ed03)
	return (hi ^ lo) * 0xbf58476d1ce4e5b9
}

// hashSets returns the hash of each row, which is the sum of those of its first non-zeros, up to so many entries.
func hashSets(sets []dataset.Set, entries int, sum func([]float64) error, workers *pool.Pool) ([]uint64, error) {
	rows := 0
	for _, s := range sets {
		rows += len(s.Labels)
	}
	halves := make([]float64, 2*rows) // which add up exactly
	rest := halves
	for _, s := range sets {
		hashRows(rest, s.X, entries, workers)
		rest = rest[2*len(s.Labels):]
	}
	err := sum(halves)
	hashes := make([]uint64, rows)
	for i := range hashes {
		hashes[i] = uint64(halves[2*i])<<32 | uint64(halves[2*i+1])
	}
	return hashes, err
}

// hashRows writes the high and the low half of each row's hash.
func hashRows(halves []float64, x dataset.Matrix, entries int, workers *pool.Pool) {
	rows, _ := x.Dims()
	dense, isDense := pass.AsDense(x)
	csr, _ := watch.Unwrap(x).(*sparse.CSR)
	hash := func(lo, hi int) {
		raw := rawcsr.Of(csr)
		for i := lo; i < hi; i++ {
			var h uint64
			switch left := entries; {
			case isDense:
				for j, row := 0, dense.Data[i*dense.Stride:][:dense.Cols]; j < len(row) && left > 0; j++ {
					if v := row[j]; v != 0 {
						h, left = h+hashEntry(j, v), left-1
					}
				}
			case raw != nil:
				for at := raw.Ptr[i]; at < raw.Ptr[i+1] && left > 0; at++ {
					if v := raw.Val[at]; v != 0 {
						h, left = h+hashEntry(int(raw.Idx[at]), v), left-1
					}
				}
			default:
				h = hashRow(x, i, entries)
			}
			halves[2*i], halves[2*i+1] = float64(h>>32), float64(uint32(h))
		}
	}
	if isDense || csr != nil {
		workers.Split(rows, rowsPerTask, hash)
	} else { // any other matrix need not be safe for the workers
		hash(0, rows)
	}
}

// hashRow hashes a row of any matrix.
func hashRow(x dataset.Matrix, i, entries int) (h uint64) {
	for j, v := range x.Row(i) {
		if h, entries = h+hashEntry(j, v), entries-1; entries == 0 {
			break
		}
	}
	return h
}
