package cluster

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/lancbio/lancbio/dataset"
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
	if err := w.net.reduce(v); err != nil {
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
