package dataset

import (
	"errors"
	"iter"
	"slices"
)

// A Share is a matrix of which this process holds only some rows, while other
// processes hold the rest. [Set.Subset] and [Concat] keep each row with its
// holder. Package cluster makes Shares, and only its Device trains on them.
type Share struct {
	Rows  int    // of the whole matrix
	Held  []int  // the rows that are here, rising
	Local Matrix // those rows alone
}

// Dims returns the size of the whole matrix.
func (s Share) Dims() (rows, cols int) {
	_, cols = s.Local.Dims()
	return s.Rows, cols
}

// Row yields the non-zeros of row i, or nothing if another process holds it.
func (s Share) Row(i int) iter.Seq2[int, float64] {
	if at, held := slices.BinarySearch(s.Held, i); held {
		return s.Local.Row(at)
	}
	return func(func(int, float64) bool) {}
}

func (s Share) check() error {
	if err := checkMatrix(s.Local); err != nil {
		return err
	}
	rows, _ := s.Local.Dims()
	sound, last := rows == len(s.Held), -1
	for _, i := range s.Held {
		sound, last = sound && last < i && i < s.Rows, i
	}
	if !sound {
		return errors.New("dataset: a Share must list one rising row number, below Rows, for each local row")
	}
	return nil
}

// local returns the held rows as a set whose labels mean nothing.
func (s Share) local() Set { return Set{X: s.Local, Labels: make([]int, len(s.Held))} }

func (s Share) subset(rows []int) Share {
	sub := Share{Rows: len(rows)}
	var from []int
	for k, i := range rows {
		if at, held := slices.BinarySearch(s.Held, i); held {
			sub.Held, from = append(sub.Held, k), append(from, at)
		}
	}
	sub.Local = s.local().Subset(from).X
	return sub
}

func (s Share) concat(below Share) Share {
	both := Share{Rows: s.Rows + below.Rows, Held: slices.Clone(s.Held), Local: Concat(s.local(), below.local()).X}
	for _, i := range below.Held {
		both.Held = append(both.Held, s.Rows+i)
	}
	return both
}
