package tasks

import (
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/sparse"
)

// checkRoom refuses to allocate that many float64 values if the process has no room for them.
func checkRoom(work string, floats float64) error {
	if err := memory.CheckRoom(work, 8*floats); err != nil {
		return fmt.Errorf("tasks: %w: %w", bilevel.ErrTooLarge, err)
	}
	return nil
}

// checkRoomFor refuses a set whose pass would not fit. The sizes of a sparse matrix can be
// far beyond the memory that it takes itself. The estimate is in float64 values.
func (m model) checkRoomFor(role string, x dataset.Matrix) error {
	const (
		perLine  = 8 // for each row and feature: pointers, weights, losses and penalties
		perClass = 2 // for each class of those: logits and probabilities, or W and its gradient
		perEntry = 3 // of a sparse matrix, which is laid out by rows and by columns
	)
	if share, ok := x.(dataset.Share); ok {
		x = share.Local
	}
	rows, _ := x.Dims()
	floats := (float64(rows) + float64(m.features)) * (perLine + perClass*float64(len(m.classes)))
	if csr, ok := x.(*sparse.CSR); ok {
		floats += perEntry * float64(csr.NNZ())
	}
	return checkRoom(fmt.Sprintf("the %s set of %d rows × %d features × %d classes", role, rows, m.features, len(m.classes)), floats)
}
