package bilevel

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/adaptive"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/bilevel/internal/quasinewton"
	"github.com/lancbio/lancbio/internal/memory"
)

// defaultMaxMemory is 16 GiB, or 1 GiB where addresses have 32 bits.
const defaultMaxMemory = min(16<<30, math.MaxInt/2+1)

// Memory returns the bytes in the vectors that [NewSolver] allocates for a
// problem of the given sizes, capped at math.MaxInt64. The Problem's own
// memory is extra, and so is the allocator's rounding. With m = min(Subspace.Dim, ny),
// the number of float64 values is
//
//	the quasi-Newton solver               39.75·nx + 11·ny
//	the adaptive solver                   20·nx + (m+19)·ny + 12·m
//	LancBiO, LancBiOMINRES                 3·nx + (m+8)·ny + 12·m
//	SubBiO, AmIGOGD, SOBA, TTSA, StocBiO   3·nx + 6·ny
//	AmIGOCG                                3·nx + 7·ny
//	F2SA                                   4·nx + 7·ny
//	HJFBiO                                 4·nx + 8·ny
//
// plus the lengths of Bounds.Min, Bounds.Max and Scale. The quasi-Newton solver
// adds 20·nx if nx ≤ 1,000. If ny ≤ 1,024 and MaxMemory has room, it also adds about
// 2·ny² for its factorisations, which a [Preconditioner] spares it. The adaptive solver
// needs 3·ny less without a Preconditioner.
func Memory(nx, ny int, o Options) int64 { return o.memory(nx, ny, o.affordsBasis(nx, ny)) }

// affordsBasis reports whether the quasi-Newton solver has room for a factorisation of A.
func (o Options) affordsBasis(nx, ny int) bool {
	return ny <= implicit.MaxBasis && o.memory(nx, ny, true) <= o.memoryLimit()
}

func (o Options) memoryLimit() int64 {
	const addressable = min(math.MaxInt, 1<<47)
	return min(cmp.Or(o.MaxMemory, defaultMaxMemory), addressable)
}

func (o Options) memory(nx, ny int, basis bool) int64 {
	nx, ny = max(nx, 0), max(ny, 0)
	// Floating point cannot overflow here, and is exact up to petabytes.
	xs, ys, small := 3.0, 6.0, 0.0
	switch {
	case o.Adaptive:
		xs, ys, small = 0, 0, adaptive.Floats(nx, ny, max(min(cmp.Or(o.Subspace.Dim, defaultSubspace), ny), 0))
	case o.kind() == quasiNewtonKind:
		xs, ys, small = 0, 0, quasinewton.Floats(nx, ny, basis)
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
	bytes := 8 * (xs*float64(nx) + ys*float64(ny) + small + float64(len(o.Bounds.Min)+len(o.Bounds.Max)+len(o.Scale)))
	if bytes >= math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(bytes)
}

// checkMemory refuses a problem that is too large for o, or for the process.
func (o Options) checkMemory(p Problem, nx, ny int) error {
	if o.MaxMemory < 0 {
		return invalid("MaxMemory", fmt.Sprint(o.MaxMemory), "at least 0")
	}
	if need, limit := Memory(nx, ny, o), o.memoryLimit(); need > limit {
		return fmt.Errorf("bilevel: %w: with nx = %d and ny = %d the solver needs %d bytes, over the limit of %d (Options.MaxMemory)",
			ErrTooLarge, nx, ny, need, limit)
	}
	floats := float64(Memory(nx, ny, o))/8 + float64(nx) + float64(ny) // with the copies in a Result
	if newOracle(p).Preconditioned && o.kind() != paperKind {
		floats *= 1 + preconditionerShare
	}
	return checkRoom("the solver", nx, ny, floats)
}

// preconditionerShare is the room that is left for the first call of a [Preconditioner], as
// a share of the solver's memory. Those of package tasks usually take a sixth.
const preconditionerShare = 0.25

// checkRoom refuses to allocate that many float64 values if the process has no room for them.
func checkRoom(user string, nx, ny int, floats float64) error {
	if err := memory.CheckRoom(user, 8*floats); err != nil {
		return fmt.Errorf("bilevel: %w: nx = %d and ny = %d: %w", ErrTooLarge, nx, ny, err)
	}
	return nil
}
