package expand

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// In a model file an expansion is little-endian:
//
//	ladders    uint32, and for each its feature, its median and its number of knots,
//	           all uint32, and the knots, float64
//	landmarks  uint32; unless 0, a float64 scale for each feature, and the landmarks by rows,
//	           without the features whose scale is 0
//	weights    float64, for each class and then each added feature

// Append appends e and the weights of its features to b.
func (e *Expansion) Append(b []byte, weights []float64) []byte {
	counts := func(values ...int) {
		for _, v := range values {
			b = binary.LittleEndian.AppendUint32(b, uint32(v))
		}
	}
	floats := func(rows ...[]float64) {
		for _, row := range rows {
			for _, v := range row {
				b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
			}
		}
	}
	counts(len(e.Ladders))
	for _, l := range e.Ladders {
		counts(l.Feature, l.Median, len(l.Knots))
		floats(l.Knots)
	}
	if counts(e.Added() - e.Steps()); e.Kernel != nil {
		scales := make([]float64, e.Features)
		for at, j := range e.Kernel.Features {
			scales[j] = e.Kernel.Scales[at]
		}
		floats(scales)
		floats(e.Kernel.Landmarks...)
	}
	floats(weights)
	return b
}

var errExpansion = errors.New("its added features are invalid")

// A parser checks each size against the bytes that are left before it allocates.
type parser struct {
	rest []byte
	bad  bool
}

// count reads a number below limit.
func (p *parser) count(limit int) int {
	if p.bad = p.bad || len(p.rest) < 4 || uint64(binary.LittleEndian.Uint32(p.rest)) >= uint64(limit); p.bad {
		return 0
	}
	n := binary.LittleEndian.Uint32(p.rest)
	p.rest = p.rest[4:]
	return int(n)
}

// floats reads a matrix of finite numbers, of at least one column.
func (p *parser) floats(rows, cols int) []float64 {
	if p.bad = p.bad || cols < 1 || rows > len(p.rest)/8/cols; p.bad {
		return nil
	}
	v := make([]float64, rows*cols)
	for i := range v {
		v[i], p.rest = math.Float64frombits(binary.LittleEndian.Uint64(p.rest)), p.rest[8:]
		p.bad = p.bad || math.IsNaN(v[i]-v[i])
	}
	return v
}

func (p *parser) kernel(features, landmarks int) *Kernel {
	var read []int
	var scales []float64
	for j, scale := range p.floats(1, features) {
		if scale != 0 {
			read, scales = append(read, j), append(scales, scale)
		}
	}
	flat := p.floats(landmarks, len(read))
	if p.bad {
		return nil
	}
	return newKernel(read, scales, rowsOf(flat, len(read)))
}

// Parse reads what Append wrote, which must be all of data, for a model of the given shape.
func Parse(data []byte, features, classes int) (e *Expansion, weights []float64, err error) {
	p, e := &parser{rest: data}, &Expansion{Features: features}
	for n := p.count(features + 1); n > 0 && !p.bad; n-- {
		l := Ladder{Feature: p.count(features), Median: p.count(len(data))}
		l.Knots = p.floats(1, p.count(len(data)))
		p.bad = p.bad || l.Median >= len(l.Knots) || !slices.IsSorted(l.Knots)
		e.Ladders = append(e.Ladders, l)
	}
	if landmarks := p.count(len(data)); landmarks > 0 {
		e.Kernel = p.kernel(features, landmarks)
	}
	if weights = p.floats(classes, e.Added()); p.bad || len(p.rest) > 0 {
		return nil, nil, errExpansion
	}
	return e, weights, nil
}
