// Package array holds the typed elements of an .npy or IDX file, and reads them as
// rows of numbers or as labels.
package array

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/internal/memory"
)

// An Array is the content of an .npy or IDX file, by rows. It stays encoded:
// MNIST takes 47 MB so, and 376 MB as float64.
type Array struct {
	Kind       byte // as in NumPy: b, u, i or f for numbers, and S or U for strings
	ItemSize   int  // bytes in an element
	Order      binary.ByteOrder
	Rank       int
	Rows, Cols int   // the first dimension and the product of the others
	Shape      []int // those others
	Data       []byte
	// FortranShape has the dimensions of an array whose file is in Fortran order.
	FortranShape []int

	first int // the number in the file of the first row
}

// maxTrailingBytes is how far to read past the elements before blaming the header.
// Damage to gzip data can lengthen it, and only the checksum at its end tells.
const maxTrailingBytes = 1 << 20

// ReadData reads the elements, which must be the rest of src.
func (a *Array) ReadData(src *stream.Source, maxMemory int64) (err error) {
	need := float64(a.size())
	if a.FortranShape != nil {
		need *= 2
	}
	if err := a.checkMemory(need, maxMemory); err != nil {
		return err
	}
	if a.Data, err = stream.AppendN(nil, src, int(a.size())); err != nil {
		return err
	}
	if a.FortranShape != nil {
		a.fromFortran()
	}
	return a.checkEnd(src)
}

// size returns the bytes of the elements.
func (a *Array) size() int64 { return int64(a.Rows) * int64(a.Cols) * int64(a.ItemSize) }

func (a *Array) checkMemory(need float64, maxMemory int64) error {
	return memory.Check(fmt.Sprintf("the array of %d × %d values that the header claims", a.Rows, a.Cols), need, maxMemory)
}

// fromFortran reorders the elements so that the last index varies fastest, as
// if the same array had been saved in C order.
func (a *Array) fromFortran() {
	dims := slices.DeleteFunc(a.FortranShape[1:], func(size int) bool { return size == 1 })
	data := make([]byte, len(a.Data))
	for from := range a.Cols {
		to, rest := 0, from
		for _, size := range dims {
			to, rest = to*size+rest%size, rest/size
		}
		for i := range a.Rows {
			copy(data[(i*a.Cols+to)*a.ItemSize:][:a.ItemSize], a.Data[(from*a.Rows+i)*a.ItemSize:])
		}
	}
	a.Data, a.FortranShape = data, nil
}

func (a *Array) checkEnd(src *stream.Source) error {
	// Reading on to the end is also what verifies a gzip checksum.
	end := src.Offset()
	extra, err := io.Copy(io.Discard, io.LimitReader(src, maxTrailingBytes))
	if err == nil && extra > 0 {
		return fmt.Errorf("byte %d: data goes on after the %d × %d values that the header claims", end, a.Rows, a.Cols)
	}
	return err
}

// precision is the size of float to print with, so that a float32 0.1 is not
// named 0.10000000149011612.
func (a *Array) precision() int {
	if a.Kind == 'f' && a.ItemSize < 8 {
		return 32
	}
	return 64
}

// HoldsStrings reports whether the elements are strings, not numbers.
func (a *Array) HoldsStrings() bool { return a.Kind == 'S' || a.Kind == 'U' }

// bits returns element k as an unsigned number.
func (a *Array) bits(k int) uint64 {
	switch b := a.Data[k*a.ItemSize:]; a.ItemSize {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(a.Order.Uint16(b))
	case 4:
		return uint64(a.Order.Uint32(b))
	default:
		return a.Order.Uint64(b)
	}
}

func (a *Array) signed(k int) int64 {
	shift := 64 - 8*a.ItemSize
	return int64(a.bits(k)<<shift) >> shift
}

// value returns element k. It is exact but for integers beyond 2⁵³.
func (a *Array) value(k int) float64 {
	switch {
	case a.Kind == 'i':
		return float64(a.signed(k))
	case a.Kind != 'f':
		return float64(a.bits(k))
	case a.ItemSize == 2:
		return halfFloat(uint16(a.bits(k)))
	case a.ItemSize == 4:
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

// text returns element k as its owner would write it.
func (a *Array) text(k int) string {
	element := a.Data[k*a.ItemSize:][:a.ItemSize]
	switch a.Kind {
	case 'S':
		return strings.TrimRight(string(element), "\x00")
	case 'U':
		runes := make([]rune, a.ItemSize/4)
		for i := range runes {
			runes[i] = rune(a.Order.Uint32(element[4*i:]))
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
	return literal.Format(a.value(k), a.precision())
}
