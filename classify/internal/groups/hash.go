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

// rowsPerTask repay waking a worker.
const rowsPerTask = 1 << 10

// hashEntry mixes a value with its column, by folding a product of 128 bits.
func hashEntry(j int, v float64) uint64 {
	hi, lo := bits.Mul64(math.Float64bits(v)^0x9e3779b97f4a7c15, uint64(j+1)*0xd1b54a32d192ed03)
	return (hi ^ lo) * 0xbf58476d1ce4e5b9
}

// hashes returns that of each row, which is the sum of those of its first non-zeros, up to so many
// entries, and but for one column's.
func (t *table) hashes(entries, omit int) ([]uint64, error) {
	halves := make([]float64, 2*len(t.labels)) // which add up exactly
	rest := halves
	for _, s := range t.sets {
		hashRows(rest, s.X, entries, omit, t.workers)
		rest = rest[2*len(s.Labels):]
	}
	err := t.sum(halves)
	hashes := make([]uint64, len(t.labels))
	for i := range hashes {
		hashes[i] = joinHalves(halves[2*i:])
	}
	return hashes, err
}

func putHalves(halves []float64, h uint64) { halves[0], halves[1] = float64(h>>32), float64(uint32(h)) }

func joinHalves(halves []float64) uint64 { return uint64(halves[0])<<32 | uint64(halves[1]) }

// hashRows writes the high and the low half of each row's hash.
func hashRows(halves []float64, x dataset.Matrix, entries, omit int, workers *pool.Pool) {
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
					if v := row[j]; v != 0 && j != omit {
						h, left = h+hashEntry(j, v), left-1
					}
				}
			case raw != nil:
				for at := raw.Ptr[i]; at < raw.Ptr[i+1] && left > 0; at++ {
					if v := raw.Val[at]; v != 0 && int(raw.Idx[at]) != omit {
						h, left = h+hashEntry(int(raw.Idx[at]), v), left-1
					}
				}
			default:
				h = hashRow(x, i, entries, omit)
			}
			putHalves(halves[2*i:], h)
		}
	}
	if isDense || csr != nil {
		workers.Split(rows, rowsPerTask, hash)
	} else { // any other matrix need not be safe for the workers
		hash(0, rows)
	}
}

// hashRow hashes a row of any matrix.
func hashRow(x dataset.Matrix, i, entries, omit int) (h uint64) {
	for j, v := range x.Row(i) {
		if j == omit {
			continue
		}
		if h, entries = h+hashEntry(j, v), entries-1; entries == 0 {
			break
		}
	}
	return h
}
