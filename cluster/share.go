package cluster

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

// Share checks that every rank has the same valid set, and returns it with a
// copy of this rank's rows alone, as a [dataset.Share]. Drop s to free the rest.
// The labels stay whole.
//
// The rows are dealt out in turn, so that every rank has a part in each
// mini-batch, which is a run of consecutive rows.
func (w *World) Share(s dataset.Set) (dataset.Set, error) {
	if _, shared := s.X.(dataset.Share); shared || w == nil {
		return s, nil
	}
	if err := w.Same("data", describe(s, true)); err != nil {
		return dataset.Set{}, err
	}
	share := dataset.Share{Rows: len(s.Labels)}
	for i := w.rank; i < share.Rows; i += w.size {
		share.Held = append(share.Held, i)
	}
	share.Local = s.Subset(share.Held).X
	s.X = share
	return s, nil
}

// Sum replaces each element of v by its sum over the ranks.
func (w *World) Sum(v []float64) error {
	if w == nil {
		return nil
	}
	if err := w.Agree(nil); err != nil {
		return err
	}
	if err := w.net.reduce(v, sum); err != nil {
		return w.lose(err)
	}
	return nil
}

// describe gives the sizes of s and a checksum of its labels and classes, and of
// its values too if asked.
func describe(s dataset.Set, values bool) string {
	rows, cols := s.X.Dims()
	h, order := crc32.New(castagnoli), binary.LittleEndian
	h.Write(fmt.Appendf(nil, "%q", s.Classes))
	var row []byte
	for i, label := range s.Labels {
		if row = order.AppendUint32(row[:0], uint32(label)); values {
			for j, v := range s.X.Row(i) {
				row = order.AppendUint64(order.AppendUint32(row, uint32(j)), math.Float64bits(v))
			}
		}
		h.Write(row)
	}
	return fmt.Sprintf("%d rows, %d features, %d classes, checksum %08x", rows, cols, len(s.Classes), h.Sum32())
}

// UsedFeatures is [tasks.UsedFeatures] for a matrix that may be a Share. The
// order is that of the whole matrix, so it does not depend on the number of ranks.
func (w *World) UsedFeatures(x dataset.Matrix) ([]int, error) {
	if _, shared := x.(dataset.Share); !shared {
		return tasks.UsedFeatures(x), nil
	}
	if err := w.Agree(nil); err != nil {
		return nil, err
	}
	rows, cols := x.Dims()
	uses, firstRow := make([]float64, cols), slices.Repeat([]float64{float64(rows)}, cols)
	for i := range rows {
		for j := range x.Row(i) {
			uses[j]++
			firstRow[j] = min(firstRow[j], float64(i))
		}
	}
	err := w.net.reduce(uses, sum)
	if err == nil {
		err = w.net.reduce(firstRow, minimum)
	}
	if err != nil {
		return nil, w.lose(err)
	}
	var used []int
	for j, n := range uses {
		if n > 0 {
			used = append(used, j)
		}
	}
	slices.SortFunc(used, func(a, b int) int {
		return cmp.Or(cmp.Compare(uses[b], uses[a]), cmp.Compare(firstRow[a], firstRow[b]), a-b)
	})
	return used, nil
}
