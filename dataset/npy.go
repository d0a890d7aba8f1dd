package dataset

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	npyMagic     = "\x93NUMPY"
	maxNPYHeader = 1 << 16
)

// The header is a Python dictionary with these three keys.
var (
	npyType    = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z])(\d*)[^'"]*['"]`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// readNPY reads a NumPy array: the magic string, two bytes of version, the
// length of the header, the header, and the elements.
func readNPY(src *source) (*array, error) {
	header, err := readNPYHeader(src)
	if endedEarly(err) {
		err = fmt.Errorf("the file ends at byte %d, inside the .npy header", src.content.n)
	}
	if err != nil {
		return nil, err
	}
	dtype, fortran, shape := npyType.FindStringSubmatch(header), npyFortran.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if dtype == nil || fortran == nil || shape == nil {
		return nil, fmt.Errorf("the .npy header %s is damaged or describes records; save a plain array, or a CSV file", quote(header))
	}
	a := &array{order: binary.LittleEndian}
	if dtype[1] == ">" {
		a.order = binary.BigEndian
	}
	if err := a.setType(dtype[2][0], dtype[3]); err != nil {
		return nil, err
	}
	dims, err := a.setShape(shape[1])
	if err != nil {
		return nil, err
	}
	if err := a.readData(src); err != nil {
		return nil, err
	}
	if fortran[1] == "True" {
		a.fromFortran(dims)
	}
	return a, nil
}

func readNPYHeader(r io.Reader) (string, error) {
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
	if size > maxNPYHeader {
		return "", fmt.Errorf("byte 8: the header claims a length of %d bytes; the limit is %d", size, maxNPYHeader)
	}
	header := make([]byte, size)
	_, err := io.ReadFull(r, header)
	return string(header), err
}

func (a *array) setType(class byte, digits string) error {
	size, _ := strconv.ParseUint(digits, 10, 16) // 0 or 65535 if it is no size
	a.class, a.width = class, int(size)
	switch {
	case class == 'O':
		return errors.New("the array holds pickled Python objects; convert it with astype(float), or astype(str) for labels")
	case a.holdsStrings() && size > 0 && size < 65535:
		if class == 'U' {
			a.width *= 4
		}
	case !slices.Contains(strings.Fields("b1 u1 u2 u4 u8 i1 i2 i4 i8 f2 f4 f8"), string(class)+digits):
		return fmt.Errorf("the element type %s is not supported; convert the array with astype(float)", quote(string(class)+digits))
	}
	return nil
}

func (a *array) setShape(shape string) (dims []int, err error) {
	// Checking at each factor keeps the product inside 64 bits.
	bytes := uint64(a.width)
	for _, field := range strings.Fields(strings.ReplaceAll(shape, ",", " ")) {
		size, err := strconv.ParseUint(strings.TrimSuffix(field, "L"), 10, 64)
		switch {
		case err != nil || size == 0:
			return nil, fmt.Errorf("the header has a dimension of %s; want a size of 1 or more", quote(field))
		case len(dims) == 0 && size > MaxRows:
			return nil, fmt.Errorf("the header claims %d examples; the limit is %d", size, MaxRows)
		case size > MaxBytes || bytes*size > MaxBytes:
			return nil, fmt.Errorf("the header claims the shape %s, which is beyond the limit of %d bytes", quote(shape), MaxBytes)
		}
		bytes, dims = bytes*size, append(dims, int(size))
	}
	if len(dims) == 0 {
		return nil, errors.New("the array is a single value; want a row for each example")
	}
	a.rank, a.rows, a.cols = len(dims), dims[0], int(bytes)/a.width/dims[0]
	return dims, nil
}

// fromFortran reorders the elements so that the last index varies fastest, as
// if the same array had been saved in C order.
func (a *array) fromFortran(dims []int) {
	dims = slices.DeleteFunc(dims[1:], func(size int) bool { return size == 1 })
	data := make([]byte, len(a.data))
	for from := range a.cols {
		to, rest := 0, from
		for _, size := range dims {
			to, rest = to*size+rest%size, rest/size
		}
		for i := range a.rows {
			copy(data[(i*a.cols+to)*a.width:][:a.width], a.data[(from*a.rows+i)*a.width:])
		}
	}
	a.data = data
}
