package dataset

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/internal/view"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// Set is a labelled data set: row i of X belongs to Classes[Labels[i]].
type Set struct {
	X       Matrix
	Labels  []int
	Classes []string
}

// Validate reports the first flaw of s: a missing or malformed matrix, a value
// that is not finite, a row without a label or the reverse, a label that names
// no class, or a repeated class name. A class may have no rows. Rows and columns
// in its messages count from 0.
func (s Set) Validate() error {
	if err := checkMatrix(s.X); err != nil {
		return err
	}
	rows, _ := s.X.Dims()
	if rows != len(s.Labels) {
		return fmt.Errorf("dataset: %d rows but %d labels", rows, len(s.Labels))
	}
	if _, err := indexClasses(s.Classes); err != nil {
		return err
	}
	finite := watch.Finite(s.X)
	for i, label := range s.Labels {
		if label < 0 || label >= len(s.Classes) {
			return fmt.Errorf("dataset: row %d: label %d is out of range for %d classes", i, label, len(s.Classes))
		}
		if finite || surelyFinite(s.X, i) {
			continue
		}
		for j, v := range s.X.Row(i) {
			if !literal.IsFinite(v) {
				return fmt.Errorf("dataset: row %d, column %d: the value %v is not finite", i, j, v)
			}
		}
	}
	return nil
}

// surelyFinite reports whether row i of x is finite, if that is quick to tell.
func surelyFinite(x Matrix, i int) bool {
	row, ok := denseRow(x, i)
	if raw := csrArrays(x); raw != nil {
		row, ok = raw.Val[raw.Ptr[i]:raw.Ptr[i+1]], true
	}
	return ok && literal.IsFinite(vec.Dot(row, row))
}

// denseRow returns row i of x, if that is stored as a slice.
func denseRow(x Matrix, i int) (row []float64, ok bool) {
	switch x := x.(type) {
	case Dense:
		return x.row(i), true
	case *Dense:
		return x.row(i), true
	case view.Rows:
		return x.Slice(i), true
	case stacked:
		return denseRow(x.holder(i))
	case watch.Matrix:
		if !x.Stopped() {
			return denseRow(x.Rows, i)
		}
	}
	return nil, false
}

func checkMatrix(x Matrix) error {
	switch x := watch.Unwrap(x).(type) {
	case nil:
	case Dense:
		return x.checkShape()
	case Share:
		return x.check()
	case *Dense:
		if x != nil {
			return x.checkShape()
		}
	case *sparse.CSR:
		if x != nil {
			return nil
		}
	default:
		return nil
	}
	return errors.New("dataset: the set has no matrix")
}

// Subset returns a copy of the given rows, in the given order, with all the
// classes of s. A [Dense], a CSR matrix or a [Share] stays one. Any other becomes CSR
// if under 40% of the values in those rows are non-zero, and else Dense.
// It panics if a row is out of range.
func (s Set) Subset(rows []int) Set {
	sub := Set{Labels: make([]int, len(rows)), Classes: slices.Clone(s.Classes)}
	for k, i := range rows {
		if i < 0 || i >= len(s.Labels) {
			panic(fmt.Sprintf("dataset: row %d is out of range for %d rows", i, len(s.Labels)))
		}
		sub.Labels[k] = s.Labels[i]
	}
	switch x := watch.Unwrap(s.X).(type) {
	case *sparse.CSR:
		sub.X = x.SelectRows(rows)
		return sub
	case Share:
		sub.X = x.subset(rows)
		return sub
	}
	if entries, ok := sparseEntries(s.X, rows); ok {
		sub.X = copySparse(s.X, rows, entries)
	} else {
		sub.X = copyDense(s.X, rows)
	}
	return sub
}

// WithClasses returns s with its labels renumbered to index classes, sharing X.
// Each file knows only the classes it holds, so a test set that lacks one
// numbers the rest differently; test.WithClasses(train.Classes) makes the two
// agree. A row whose class is not among classes is an error.
func (s Set) WithClasses(classes []string) (Set, error) {
	index, err := indexClasses(classes)
	if err != nil {
		return Set{}, err
	}
	places, labels := make([]int, len(s.Classes)), make([]int, len(s.Labels))
	for c, name := range s.Classes {
		var known bool
		if places[c], known = index[name]; !known {
			places[c] = -1
		}
	}
	for i, label := range s.Labels {
		if labels[i] = places[label]; labels[i] < 0 {
			return Set{}, fmt.Errorf("dataset: row %d: class %q is not one of the %d known classes", i, s.Classes[label], len(classes))
		}
	}
	return Set{X: s.X, Labels: labels, Classes: slices.Clone(classes)}, nil
}

func indexClasses(classes []string) (map[string]int, error) {
	index := make(map[string]int, len(classes))
	for c, name := range classes {
		if first, ok := index[name]; ok {
			return nil, fmt.Errorf("dataset: classes %d and %d are both named %q", first, c, name)
		}
		index[name] = c
	}
	return index, nil
}

// Concat returns a copy of the rows of a followed by those of b, with the classes
// of a. It is CSR if [Set.Subset] would make either so. It panics unless the sets have
// the same number of columns and the same Classes, and both or neither is a [Share].
func Concat(a, b Set) Set {
	_, cols := a.X.Dims()
	if _, other := b.X.Dims(); other != cols || !slices.Equal(a.Classes, b.Classes) {
		panic("dataset: Concat needs sets with the same columns and classes")
	}
	both := Set{X: stacked{a.X, b.X}, Labels: slices.Concat(a.Labels, b.Labels), Classes: slices.Clone(a.Classes)}
	top, aShared := a.X.(Share)
	if bottom, bShared := b.X.(Share); aShared != bShared {
		panic("dataset: Concat needs two Shares or none")
	} else if aShared {
		both.X = top.concat(bottom)
		return both
	}
	if top, bottom := csrArrays(a.X), csrArrays(b.X); top != nil && bottom != nil {
		both.X = stackSparse(top, bottom)
		return both
	}
	rows := make([]int, len(both.Labels))
	for i := range rows {
		rows[i] = i
	}
	above, aSparse := sparseEntries(a.X, rows[:len(a.Labels)])
	below, bSparse := sparseEntries(b.X, rows[:len(b.Labels)])
	if aSparse || bSparse {
		both.X = copySparse(both.X, rows, above+below)
	} else {
		both.X = copyDense(both.X, rows)
	}
	return both
}

// stacked is one matrix above another.
type stacked struct{ top, bottom Matrix }

func (s stacked) Dims() (rows, cols int) {
	rows, cols = s.top.Dims()
	more, _ := s.bottom.Dims()
	return rows + more, cols
}

func (s stacked) Row(i int) iter.Seq2[int, float64] {
	x, i := s.holder(i)
	return x.Row(i)
}

// holder returns the matrix that has row i, and the row's number there.
func (s stacked) holder(i int) (Matrix, int) {
	if rows, _ := s.top.Dims(); i >= rows {
		return s.bottom, i - rows
	}
	return s.top, i
}
