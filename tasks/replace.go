package tasks

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
)

// rescalings is how often the preconditioner measures the features while as many
// rows arrive as the training set has. Each time it reads them all, so this is also
// the rows read for each that arrives.
const rescalings = 8

// Replace overwrites row at[i] of the task with row i of rows, whose class is number
// labels[i] of the training set's Classes. The n training rows are numbered from 0
// and the validation rows from n, so a counter modulo their total makes a sliding
// window. Call it between a solver's steps, and then the solver's Changed. After
// an error nothing has changed.
//
// Both sets must be [dataset.Dense], with no Device. The first call, which may have
// no rows, copies them, so the caller's are never written. Later calls allocate
// nothing, and on average take time in proportion to the new rows.
//
// Once a training row is new, the preconditioner follows the features' sizes, but keeps the
// correlations that it first found, and no longer fits them to each class. So solving may be
// slower, but is no less accurate. In [HyperClean] a new row starts with the entry of x of the
// row that it replaces.
func (l *learner) Replace(at []int, rows dataset.Dense, labels []int) error {
	if err := l.checkRows(at, rows, labels); err != nil {
		return fmt.Errorf("tasks: Replace: %w", err)
	}
	if l.editors[0] == nil {
		if err := pass.Editable(l.train.Pass()); err != nil {
			return fmt.Errorf("tasks: Replace: training set: %w", err)
		}
		if err := pass.Editable(l.val.Pass()); err != nil {
			return fmt.Errorf("tasks: Replace: validation set: %w", err)
		}
		l.editors = [2]*pass.Editor{pass.NewEditor(l.train.Pass()), pass.NewEditor(l.val.Pass())}
		l.train.Relocate(l.editors[0].Rows())
	}
	l.train.Forget()
	measured, preconditioned := l.train.Studied()
	for i, place := range at {
		row := rows.Data[i*rows.Stride:][:rows.Cols]
		if place < l.rows {
			l.train.Edit()
			if l.editors[0].Set(place, row, labels[i]); measured {
				l.replaced++
			}
		} else {
			l.editors[1].Set(place-l.rows, row, labels[i])
		}
	}
	if preconditioned && l.replaced > l.rows/rescalings {
		l.train.Rescale()
		l.replaced = 0
	}
	return nil
}

// checkRows does the work of [dataset.Set.Validate], which allocates, and holds the
// rows against the task.
func (l *learner) checkRows(at []int, rows dataset.Dense, labels []int) error {
	switch {
	case rows.Rows != len(at) || rows.Rows != len(labels):
		return fmt.Errorf("%d places and %d labels for %d rows", len(at), len(labels), rows.Rows)
	case rows.Rows == 0:
		return nil
	case rows.Cols != l.features:
		return fmt.Errorf("the rows have %d features, and the task %d", rows.Cols, l.features)
	case rows.Stride < rows.Cols:
		return errors.New("the matrix's Stride is less than its Cols")
	case len(rows.Data) < rows.Cols || (len(rows.Data)-rows.Cols)/rows.Stride < rows.Rows-1:
		return fmt.Errorf("%d values are too few for %d rows with a Stride of %d", len(rows.Data), rows.Rows, rows.Stride)
	}
	for i, place := range at {
		if place < 0 || place >= l.rows+l.valRows {
			return fmt.Errorf("row %d: place %d is out of range for %d training and %d validation rows", i, place, l.rows, l.valRows)
		}
		if labels[i] < 0 || labels[i] >= len(l.classes) {
			return fmt.Errorf("row %d: label %d is out of range for %d classes", i, labels[i], len(l.classes))
		}
		for j, v := range rows.Data[i*rows.Stride:][:rows.Cols] {
			switch {
			case math.IsNaN(v) || math.IsInf(v, 0):
				return fmt.Errorf("row %d, column %d: the value %v is not finite", i, j, v)
			case l.config.Float32 && math.Abs(v) > math.MaxFloat32:
				return fmt.Errorf("row %d, column %d: %v is too large for float32", i, j, v)
			}
		}
	}
	return nil
}
