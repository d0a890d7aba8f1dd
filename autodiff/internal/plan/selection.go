package plan

import (
	"math/bits"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// A Selection says which rows of the data the loops take. The zero value takes all.
type Selection struct {
	// Batch, unless it is 0, is the size of a mini-batch: a run of rows, rounded up to whole blocks.
	// It stands for all of them, and Draw picks it.
	Batch int
	Draw  uint64
	// Ranks, unless it is nil, divides those rows among processes.
	Ranks Ranks
}

// Ranks are processes that run the same programs in step.
type Ranks interface {
	// Place returns this one's number, and how many there are.
	Place() (rank, size int)
	// Add replaces each entry by its sum over the ranks, or by NaN after a failure. check must be the same on all.
	Add(v, check []float64)
}

// run runs a loop on the selected rows, and completes its results.
func (s *Selection) run(l *loop, workers *pool.Pool, y []float64) {
	lo, hi := 0, l.rows
	if s.Batch > 0 && s.Batch < l.rows {
		// The run holds a random row, so a short last one is drawn less often. Sets of other sizes draw apart.
		size, draw := kernel.RoundUp(s.Batch, l.unit), (s.Draw+uint64(l.rows))*0x9e3779b97f4a7c15
		row, _ := bits.Mul64((draw^draw>>32)*0xd1b54a32d192ed03, uint64(l.rows))
		lo = int(row) / size * size
		hi = min(lo+size, l.rows)
	}
	weight := float64(l.rows) / float64(hi-lo)
	if s.Ranks != nil {
		rank, size := s.Ranks.Place()
		lo, hi = cut(lo, hi, l.unit, rank, size), cut(lo, hi, l.unit, rank+1, size)
	}
	if lo < hi {
		l.run(workers, lo, hi)
	}
	for i := range l.results {
		r := &l.results[i]
		all := r.values()
		from, to := lo*r.node.Cols, hi*r.node.Cols
		if r.node.Reduces {
			from, to = 0, len(all)*min(hi-lo, 1)
		}
		kernel.Clear(all[:from])
		kernel.Clear(all[to:])
		if weight != 1 {
			vec.Scale(all[from:to], weight, all[from:to])
		}
		if s.Ranks != nil {
			s.Ranks.Add(all, y)
		}
	}
}
