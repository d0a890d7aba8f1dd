package bilevel

import (
	"cmp"
	"fmt"
	"math"
)

// defaultMaxMemory is 16 GiB, or 1 GiB where addresses have 32 bits.
const defaultMaxMemory = min(16<<30, math.MaxInt/2+1)

// Memory returns the bytes in the vectors that [NewSolver] allocates for a
// problem of the given sizes, capped at math.MaxInt64. The Problem's own
// memory is extra, and so is the allocator's rounding. With m = min(Subspace.Dim, ny),
// the number of float64 values is
//
//	the quasi-Newton solver               27·nx + 16·ny
//	LancBiO, LancBiOMINRES                 3·nx + (m+8)·ny + 12·m
//	SubBiO, AmIGOGD, SOBA, TTSA, StocBiO   3·nx + 6·ny
//	AmIGOCG                                3·nx + 7·ny
//	F2SA                                   4·nx + 7·ny
//	HJFBiO                                 4·nx + 8·ny
//
// plus the lengths of Bounds.Min and Bounds.Max.
func Memory(nx, ny int, o Options) int64 {
	// Floating point cannot overflow here, and is exact up to petabytes.
	xs, ys, small := 3.0, 6.0, 0.0
	switch {
	case o.automatic():
		xs, ys = 27, 16
	case o.Method.Uses().Subspace:
		m := float64(max(min(cmp.Or(o.Subspace.Dim, defaultSubspace), ny), 0))
		ys, small = m+8, 12*m
	case o.Method == AmIGOCG:
		ys = 7
	case o.Method == F2SA:
		xs, ys = 4, 7
	case o.Method == HJFBiO:
		xs, ys = 4, 8
	}
	bytes := 8 * (xs*float64(max(nx, 0)) + ys*float64(max(ny, 0)) + small + float64(len(o.Bounds.Min)+len(o.Bounds.Max)))
	if bytes >= math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(bytes)
}

// checkMemory refuses a problem that is too large for o.
func (o Options) checkMemory(nx, ny int) error {
	if o.MaxMemory < 0 {
		return invalid("MaxMemory", fmt.Sprint(o.MaxMemory), "at least 0")
	}
	const addressable = min(math.MaxInt, 1<<47)
	limit := min(cmp.Or(o.MaxMemory, defaultMaxMemory), addressable)
	if need := Memory(nx, ny, o); need > limit {
		return fmt.Errorf("bilevel: %w: with nx = %d and ny = %d the solver needs %d bytes, over the limit of %d (Options.MaxMemory)",
			ErrTooLarge, nx, ny, need, limit)
	}
	return nil
}
