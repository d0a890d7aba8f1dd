// Package numpy decodes NumPy's formats: an array in .npy, and in .npz a dense array or one of
// SciPy's sparse matrices, with its labels if they are there.
package numpy

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

const (
	magic = "\x93NUMPY"
	// maxHeaderBytes is all that version 1 of the format allows. Only an array of
	// records, which is refused, needs more.
	maxHeaderBytes = 1 << 16
)

// The header is a Python dictionary with these three keys.
var (
	descrKey   = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z])(\d*)[^'"]*['"]`)
	fortranKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// Match reports whether head is the start of an .npy file.
func Match(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// DecodeHeader reads the magic string, two bytes of version, the length of the header
// and the header. It leaves the elements for [array.Array.ReadData].
func DecodeHeader(src *stream.Source) (*array.Array, error) { return decodeHeader(src, setShape) }

// decodeVector is [DecodeHeader] for a single value, or one dimension of any size. Each
// element is a row.
func decodeVector(src *stream.Source) (*array.Array, error) {
	return decodeHeader(src, func(a *array.Array, shape string) ([]int, error) {
		// With 40 bits, the size in bytes cannot overflow.
		n, err := strconv.ParseUint(cmp.Or(strings.Trim(shape, " ,L"), "1"), 10, min(40, strconv.IntSize-1))
		if err != nil {
			return nil, fmt.Errorf("the header claims the shape %s; want one dimension of a possible size", diag.Quote(shape))
		}
		a.Rank, a.Rows, a.Cols = 1, int(n), 1
		return nil, nil
	})
}

func decodeHeader(src *stream.Source, setShape func(*array.Array, string) ([]int, error)) (*array.Array, error) {
	header, err := readHeader(src)
	if stream.IsEOF(err) {
		err = fmt.Errorf("the file ends at byte %d, inside the .npy header", src.Offset())
	}
	if err != nil {
		return nil, err
	}
	dtype, fortran, shape := descrKey.FindStringSubmatch(header), fortranKey.FindStringSubmatch(header), shapeKey.FindStringSubmatch(header)
	if dtype == nil || fortran == nil || shape == nil {
		return nil, fmt.Errorf("the .npy header %s is damaged or describes records; save a plain array, or a CSV file", diag.Quote(header))
	}
	a := &array.Array{Order: binary.LittleEndian}
	if dtype[1] == ">" {
		a.Order = binary.BigEndian
	}
	if err := setType(a, dtype[2][0], dtype[3]); err != nil {
		return nil, err
	}
	dims, err := setShape(a, shape[1])
	if err != nil {
		return nil, err
	}
	if fortran[1] == "True" {
		a.FortranShape = dims
	}
	return a, nil
}

func readHeader(r io.Reader) (string, error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil {
		return "", err
	}
	switch start[6] {
	case 1:
	case 2, 3: // the length has four bytes
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return "", err
		}
	default:
		return "", fmt.Errorf("byte 6: version %d of the .npy format is unknown", start[6])
	}
	size := binary.LittleEndian.Uint32(start[8:])
	if size > maxHeaderBytes {
		return "", fmt.Errorf("byte 8: the header claims a length of %d bytes; the limit is %d", size, maxHeaderBytes)
	}
	header := make([]byte, size)
	_, err := io.ReadFull(r, header)
	return string(header), err
}

func setType(a *array.Array, class byte, digits string) error {
	size, _ := strconv.ParseUint(digits, 10, 16) // 0 or 65535 if it is no size
	a.Kind, a.ItemSize = class, int(size)
	switch {
	case class == 'O':
		return errors.New("the array holds pickled Python objects; convert it with astype(float), or astype(str) for labels, or save a sparse matrix with scipy.sparse.save_npz")
	case a.HoldsStrings() && size > 0 && size < math.MaxUint16:
		if class == 'U' {
			a.ItemSize *= 4
		}
	case !slices.Contains(strings.Fields("b1 u1 u2 u4 u8 i1 i2 i4 i8 f2 f4 f8"), string(class)+digits):
		return fmt.Errorf("the element type %s is not supported; convert the array with astype(float)", diag.Quote(string(class)+digits))
	}
	return nil
}

func setShape(a *array.Array, shape string) (dims []int, err error) {
	// Checking at each factor keeps the product inside 64 bits.
	cols := uint64(1)
	for _, field := range strings.Fields(strings.ReplaceAll(shape, ",", " ")) {
		size, err := strconv.ParseUint(strings.TrimSuffix(field, "L"), 10, 64)
		switch {
		case err != nil || size == 0:
			return nil, fmt.Errorf("the header has a dimension of %s; want a size of 1 or more", diag.Quote(field))
		case len(dims) == 0 && size > limit.Rows:
			return nil, fmt.Errorf("the header claims %d examples; the limit is %d", size, limit.Rows)
		case len(dims) == 0:
		case size > limit.Bytes || cols*size*uint64(a.ItemSize) > limit.Bytes:
			return nil, fmt.Errorf("the header claims the shape %s, which is beyond the limit of %d bytes for one example", diag.Quote(shape), limit.Bytes)
		default:
			cols *= size
		}
		dims = append(dims, int(size))
	}
	if len(dims) == 0 {
		return nil, errors.New("the array is a single value; want a row for each example")
	}
	a.Rank, a.Rows, a.Cols, a.Shape = len(dims), dims[0], int(cols), slices.Clone(dims[1:])
	return dims, nil
}
