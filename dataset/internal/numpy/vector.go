package numpy

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A vector gives the elements of an array one by one. After a failure they are zeros.
type vector struct {
	name    string
	header  *array.Array
	src     *stream.Source
	buffer  []float64
	at      int // in the buffer
	fetched int
	err     *error // shared by the vectors of a matrix, and kept once it is set
}

// bufferLength spreads the cost of a read.
const bufferLength = 8 << 10

func (m *matrix) vector(name string, length int) *vector {
	v := &vector{name: name, header: new(array.Array), err: &m.err}
	if m.err != nil {
		return v
	}
	h, src, err := m.archive.open(name, decodeVector)
	switch {
	case err != nil:
		m.err = err
	case h.HoldsStrings():
		v.fail(errors.New("it holds strings"))
	case length >= 0 && h.Rows != length:
		v.fail(fmt.Errorf("it has %d elements where the matrix calls for %d", h.Rows, length))
	default:
		v.header, v.src = h, src
	}
	return v
}

func (v *vector) fail(err error) {
	if *v.err == nil {
		*v.err = arrayError(v.name, err)
	}
}

func (v *vector) next() float64 {
	if v.at == len(v.buffer) {
		if *v.err != nil {
			return 0
		}
		n := min(bufferLength, v.header.Rows-v.fetched)
		var err error
		if v.buffer, err = v.header.ReadValues(v.buffer[:0], v.src, v.fetched, n); err != nil {
			v.at, v.buffer, *v.err = 0, nil, arrayError(v.name, err)
			return 0
		}
		v.at, v.fetched = 0, v.fetched+n
	}
	v.at++
	return v.buffer[v.at-1]
}

// index returns the next element, which must be a whole number from least to most.
func (v *vector) index(least, most int) int {
	x := v.next()
	if x != math.Trunc(x) || x < float64(least) || x > float64(most) {
		v.fail(fmt.Errorf("element %d is %v; want a whole number from %d to %d", v.fetched-len(v.buffer)+v.at-1, x, least, most))
		return least
	}
	return int(x)
}
