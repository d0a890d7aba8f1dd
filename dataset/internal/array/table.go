package array

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// blockBytes of elements make a block, unless one example has more.
const blockBytes = 256 << 10

// A Decoder reads the examples of arrays as the rows of one table, without labels.
type Decoder struct {
	// Held says that the caller keeps all the blocks, which must then fit MaxMemory.
	Held      bool
	MaxMemory int64
	// Rows is the number of examples that the headers have claimed.
	Rows     int
	cols     int
	shape    []int        // of the latest dense part
	infinite raw.Sighting // since the last call of Describe
}

// Claim counts a part of the given size.
func (d *Decoder) Claim(rows, cols int) error {
	if d.cols != 0 && cols != d.cols {
		return fmt.Errorf("it has %d values for each example where the first part has %d", cols, d.cols)
	}
	d.Rows, d.cols = d.Rows+rows, cols
	return nil
}

// Decode reads the elements that follow the header a.
func (d *Decoder) Decode(a *Array, src *stream.Source, emit func(raw.Block) error) error {
	switch {
	case a.Rank == 1:
		return errors.New("it has one dimension, as labels do; data has two or more, with a row for each example")
	case a.HoldsStrings():
		return errors.New("it holds strings; save a table of text as CSV")
	case a.Cols > limit.Fields:
		return fmt.Errorf("it has %d values for each example; the limit is %d", a.Cols, limit.Fields)
	}
	if err := d.Claim(a.Rows, a.Cols); err != nil {
		return err
	}
	d.shape = a.Shape
	var err error
	if a.FortranShape != nil { // no row is whole before the end
		err = a.ReadData(src, d.MaxMemory)
	} else if d.Held {
		err = a.checkMemory(float64(a.size()), d.MaxMemory)
	}
	rowBytes := a.Cols * a.ItemSize
	for first, step := 0, max(1, blockBytes/rowBytes); first < a.Rows && err == nil; first += step {
		b := *a
		if b.first, b.Rows = first, min(step, a.Rows-first); a.Data != nil {
			b.Data = a.Data[first*rowBytes:][:b.Rows*rowBytes]
		} else if err := b.readBlock(src, a.size()); err != nil {
			return err
		}
		if err = emit(&b); err == nil {
			d.countInfinite(&b)
		}
	}
	if err != nil {
		return err
	}
	return a.checkEnd(src)
}

// countInfinite looks only at the byte of each float that starts its exponent, unless that is
// nearly all ones.
func (d *Decoder) countInfinite(a *Array) {
	const exponent = 0x7c // as much of it as the narrowest float has
	if a.Kind != 'f' {
		return
	}
	top := a.ItemSize - 1
	if a.Order == binary.BigEndian {
		top = 0
	}
	for data, size := a.Data, a.ItemSize; top < len(data); top += size {
		if data[top]&exponent == exponent && math.IsInf(a.value(top/size), 0) {
			if d.infinite.N++; d.infinite.N == 1 {
				d.infinite.Place = a.Place(top / size / a.Cols)
			}
		}
	}
}

func (a *Array) readBlock(src *stream.Source, claimed int64) error {
	a.Data = make([]byte, a.size())
	n, err := io.ReadFull(src, a.Data)
	if stream.IsEOF(err) {
		return stream.Truncated(claimed, int64(a.first)*int64(a.Cols*a.ItemSize)+int64(n))
	}
	return err
}

// ReadValues appends the next n rows of a vector of numbers, of which first have been read.
func (a *Array) ReadValues(dst []float64, src *stream.Source, first, n int) ([]float64, error) {
	b := *a
	b.first, b.Rows = first, n
	if err := b.readBlock(src, a.size()); err != nil {
		return nil, err
	}
	for k := range n {
		dst = append(dst, b.value(k))
	}
	if first+n < a.Rows {
		return dst, nil
	}
	return dst, a.checkEnd(src)
}

// Describe names the columns of t.
func (d *Decoder) Describe(t *raw.Table) error {
	t.Names, t.Naming, t.Shape = raw.NumberedNames(d.cols), raw.ByPosition, d.shape
	if d.infinite.N > 0 {
		t.Note(fmt.Sprintf("Infinite values count as missing: %d, the first in %s.", d.infinite.N, d.infinite.Place))
	}
	d.infinite = raw.Sighting{}
	return nil
}

// Len implements [raw.Block].
func (a *Array) Len() int { return a.Rows }

// Bytes implements [raw.Block].
func (a *Array) Bytes() int { return len(a.Data) }

// Read implements [raw.Block].
func (a *Array) Read(dst *raw.Row, row int, b *raw.Binding) error {
	cells, n := dst.Start(len(b.Links)), 0
	if a.Kind == 'u' && a.ItemSize == 1 && b.Consecutive {
		first := b.Links[0]
		dst.Cells = cells[:readBytes(cells, a.Data[row*a.Cols+int(first.From):][:len(b.Links)], first.To)]
		return nil
	}
	for _, link := range b.Links {
		v := a.value(row*a.Cols + int(link.From))
		if math.IsInf(v, 0) {
			v = math.NaN()
		}
		if cells[n] = (raw.Cell{Column: link.To, Value: v}); v != 0 {
			n++
		}
	}
	dst.Cells = cells[:n]
	return nil
}

// readBytes fills cells with the values that are not zero, and counts them. It passes
// over the blank parts of an image eight pixels at a time.
func readBytes(cells []raw.Cell, values []byte, column int32) (n int) {
	for len(values) > 0 {
		group := values[:min(8, len(values))]
		if len(group) < 8 || binary.LittleEndian.Uint64(group) != 0 {
			for j, v := range group {
				cells[n] = raw.Cell{Column: column + int32(j), Value: float64(v)}
				n += (int(v) + 255) >> 8
			}
		}
		values, column = values[len(group):], column+8
	}
	return n
}

// Place implements [raw.Block].
func (a *Array) Place(row int) string { return "example " + strconv.Itoa(a.first+row) }

// Preview implements [raw.Block].
func (a *Array) Preview(row int, _ []int) string {
	values := make([]string, min(a.Cols, raw.PreviewLength))
	for j := range values {
		values[j] = strconv.FormatFloat(a.value(row*a.Cols+j), 'g', 5, 64)
	}
	return strings.Join(values, ", ")
}

// Label returns the one value of example i, or the place of the 1 if it is
// one-hot.
func (a *Array) Label(i int) (string, error) {
	if a.Cols == 1 {
		if a.Kind == 'f' && math.IsNaN(a.value(i)) {
			return "", nil // the row has no label
		}
		if a.Kind == 'f' && !literal.IsFinite(a.value(i)) {
			return "", fmt.Errorf("example %d: the label %v is not finite", i, a.value(i))
		}
		label := a.text(i)
		if !utf8.ValidString(label) {
			return "", fmt.Errorf("example %d: the label %q is not UTF-8; save the labels as str, not bytes", i, label)
		}
		return strings.TrimSpace(label), nil
	}
	nonzeros, hot := 0, -1
	for j := 0; j < a.Cols && !a.HoldsStrings(); j++ {
		if v := a.value(i*a.Cols + j); v != 0 {
			if nonzeros++; v == 1 {
				hot = j
			}
		}
	}
	if nonzeros != 1 || hot < 0 {
		return "", fmt.Errorf("example %d has %d values and is not one-hot; labels have one", i, a.Cols)
	}
	return strconv.Itoa(hot), nil
}
