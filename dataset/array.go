package dataset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// An array is the content of an .npy or IDX file, still encoded, by rows.
type array struct {
	class      byte // as in NumPy: b, u, i or f for numbers, and S or U for strings
	width      int  // bytes in an element
	order      binary.ByteOrder
	rank       int
	rows, cols int // the first dimension and the product of the others
	data       []byte
}

func isArray(head []byte) bool {
	return bytes.HasPrefix(head, []byte(npyMagic)) || len(head) > 2 && head[0] == 0 && head[1] == 0 && idxWidth[head[2]] > 0
}

func readAnyArray(src *source, head []byte) (*array, error) {
	if head[0] != 0 {
		return readNPY(src)
	}
	f, err := newIDX(src)
	if err != nil {
		return nil, err
	}
	return &f.array, f.readData(src)
}

func (t *Table) readArray(src *source, head []byte, o Options) error {
	a, err := readAnyArray(src, head)
	switch {
	case err != nil:
		return err
	case a.rank == 1:
		return errors.New("it has one dimension, as labels do; data has two or more, with a row for each example")
	case a.holdsStrings():
		return errors.New("it holds strings; save a table of text as CSV")
	case a.cols > MaxFields:
		return fmt.Errorf("it has %d values for each example; the limit is %d", a.cols, MaxFields)
	}
	t.store, t.rows, t.names, t.naming = a, a.rows, numberedNames(a.cols), byPosition
	if o.LabelFile != "" {
		return t.readLabelFile(o.LabelFile, o)
	}
	found, err := t.readSiblingLabels(o)
	switch {
	case o.Unlabelled && err != nil:
		t.note("No labels were read: " + err.Error())
	case o.Unlabelled:
	case !found:
		return ambiguous("", "an array holds no labels, and no file beside it is named as their file would be", "LabelFile", "to the file of labels")
	default:
		return err
	}
	return nil
}

// readData reads the elements, which must be the rest of src.
func (a *array) readData(src *source) (err error) {
	if a.data, err = readClaimed(nil, src, a.rows*a.cols*a.width); err != nil {
		return err
	}
	// Reading on to the end is also what verifies a gzip checksum. Damage can
	// lengthen the content, so go some way before blaming the header.
	end := src.content.n
	extra, err := io.Copy(io.Discard, io.LimitReader(src, 1<<20))
	if err == nil && extra > 0 {
		return fmt.Errorf("byte %d: data goes on after the %d × %d values that the header claims", end, a.rows, a.cols)
	}
	return err
}

// precision is the size of float to print with, so that a float32 0.1 is not
// named 0.10000000149011612.
func (a *array) precision() int {
	if a.class == 'f' && a.width < 8 {
		return 32
	}
	return 64
}

func (a *array) holdsStrings() bool { return a.class == 'S' || a.class == 'U' }

// bits returns element k as an unsigned number.
func (a *array) bits(k int) uint64 {
	switch b := a.data[k*a.width:]; a.width {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(a.order.Uint16(b))
	case 4:
		return uint64(a.order.Uint32(b))
	default:
		return a.order.Uint64(b)
	}
}

func (a *array) signed(k int) int64 {
	shift := 64 - 8*a.width
	return int64(a.bits(k)<<shift) >> shift
}

// value returns element k. It is exact but for integers beyond 2⁵³.
func (a *array) value(k int) float64 {
	switch {
	case a.class == 'i':
		return float64(a.signed(k))
	case a.class != 'f':
		return float64(a.bits(k))
	case a.width == 2:
		return halfFloat(uint16(a.bits(k)))
	case a.width == 4:
		return float64(math.Float32frombits(uint32(a.bits(k))))
	}
	return math.Float64frombits(a.bits(k))
}

// halfFloat decodes IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
func halfFloat(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}

// decodeRow fills dst with example i.
func (a *array) decodeRow(dst []float64, i int) {
	if a.class == 'u' && a.width == 1 { // images
		for j, b := range a.data[i*a.cols:][:len(dst)] {
			dst[j] = float64(b)
		}
		return
	}
	for j := range dst {
		dst[j] = a.value(i*a.cols + j)
	}
}

// text returns element k as its owner would write it.
func (a *array) text(k int) string {
	element := a.data[k*a.width:][:a.width]
	switch a.class {
	case 'S':
		return strings.ToValidUTF8(strings.TrimRight(string(element), "\x00"), "\ufffd")
	case 'U':
		runes := make([]rune, a.width/4)
		for i := range runes {
			runes[i] = rune(a.order.Uint32(element[4*i:]))
		}
		return strings.TrimRight(string(runes), "\x00")
	case 'b':
		if element[0] == 0 {
			return "False"
		}
		return "True"
	case 'i':
		return strconv.FormatInt(a.signed(k), 10)
	case 'u':
		return strconv.FormatUint(a.bits(k), 10)
	}
	return formatNumber(a.value(k), a.precision())
}

// labels returns the one value of each example, or the place of the 1 in a
// one-hot row.
func (a *array) labels() ([]string, error) {
	labels := make([]string, a.rows)
	for i := range labels {
		if a.cols == 1 {
			if a.class == 'f' && !finite(a.value(i)) {
				return nil, fmt.Errorf("example %d: the label %v is not finite", i, a.value(i))
			}
			labels[i] = strings.TrimSpace(a.text(i))
			continue
		}
		nonzeros := 0
		for j := 0; j < a.cols && !a.holdsStrings(); j++ {
			if v := a.value(i*a.cols + j); v != 0 {
				if nonzeros++; v == 1 {
					labels[i] = strconv.Itoa(j)
				}
			}
		}
		if nonzeros != 1 || labels[i] == "" {
			return nil, fmt.Errorf("example %d has %d values and is not one-hot; labels have one", i, a.cols)
		}
	}
	return labels, nil
}

func (a *array) reader(at []int, columns []column, _ spelling) func([]cell, int) ([]cell, error) {
	values := make([]float64, a.cols)
	return func(dst []cell, row int) ([]cell, error) {
		a.decodeRow(values, row)
		for j, v := range values {
			if v == 0 || at[j] < 0 {
				continue
			}
			if math.IsInf(v, 0) {
				return nil, fmt.Errorf("column %s: %v is not finite", quote(columns[at[j]].name), v)
			}
			dst = append(dst, cell{column: at[j], value: v})
		}
		return dst, nil
	}
}

func (a *array) place(row int) string { return "example " + strconv.Itoa(row) }

func (a *array) preview(row int) string {
	values := make([]string, min(a.cols, previewLength))
	for j := range values {
		values[j] = strconv.FormatFloat(a.value(row*a.cols+j), 'g', 5, 64)
	}
	return strings.Join(values, ", ")
}
