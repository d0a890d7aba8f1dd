// Package lanczos builds Krylov subspaces of a symmetric operator and solves
// linear systems in them.
//
// [Process] is the classic Lanczos process for a fixed operator. [Dynamic] is
// the variant of Yang, Gao and Yuan (LancBiO, ICLR 2025), whose operator may
// change at every step. [CG] and [MINRES] solve A·x = b.
//
// Every type is a workspace: its constructor allocates, and its methods do not,
// but for the first use of a preconditioner. None is safe for concurrent use. Vectors of the wrong length cause a panic.
package lanczos

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/kernel"
)

// Operator is a symmetric matrix known only by its products.
type Operator interface {
	// MulVec overwrites dst with A·v. The two never overlap. It must not read
	// the old contents of dst, change v, or keep either.
	MulVec(dst, v []float64)
}

// Preconditioner is a symmetric positive definite M that is near a multiple of
// an operator, and cheap to solve with.
type Preconditioner interface {
	// Precondition overwrites dst with M⁻¹r, under the rules of MulVec.
	Precondition(dst, r []float64)
}

// newVectors allocates count vectors of length n.
func newVectors(count, n int) [][]float64 {
	if n < 0 {
		panic(fmt.Sprintf("lanczos: vector length %d is negative", n))
	}
	vectors := make([][]float64, count)
	for i := range vectors {
		vectors[i] = kernel.Aligned[float64](n)
	}
	return vectors
}

func checkLengths(n int, vectors ...[]float64) {
	for _, v := range vectors {
		if len(v) != n {
			panic(fmt.Sprintf("lanczos: vector of length %d in a workspace for length %d", len(v), n))
		}
	}
}
