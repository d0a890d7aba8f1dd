package expand

import (
	"cmp"
	"hash/maphash"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/vec"
)

// cellRows is the fewest rows behind any place that a model stores, be it a landmark or a knot.
const cellRows = 10

// trimmed returns sorted values less the least and the greatest fifth, so that an outlier leaves no trace.
func trimmed(sorted []float64) []float64 { return sorted[len(sorted)/5 : len(sorted)-len(sorted)/5] }

// centre returns the trimmed mean of sorted values. It is exact if those are all one.
func centre(sorted []float64) float64 {
	kept, offset := trimmed(sorted), 0.0
	for _, v := range kept {
		offset += (v - kept[0]) / float64(len(kept))
	}
	return kept[0] + offset
}

// landmarks returns n points that lie where the rows do, and are none of them. The distinct rows are
// divided into cells of cellRows neighbours or more. The cells' centres come first, and any further points
// are scattered about those. So all that they tell is the centres, and one spread for each feature.
func landmarks(rows [][]float64, n int, rng *rand.Rand) [][]float64 {
	features := len(rows[0])
	points, spread := rowsOf(make([]float64, n*features), features), make([]float64, features)
	rows = distinct(rows)
	cells := divide(nil, rows, max(cellRows, (len(rows)+n-1)/n))
	column := make([]float64, len(rows))
	for c, cell := range cells {
		for j := range features {
			values := column[:len(cell)]
			for i, row := range cell {
				values[i] = row[j]
			}
			slices.Sort(values)
			points[c][j] = centre(values)
			kept := trimmed(values)
			width := kept[len(kept)-1] - kept[0]
			spread[j] += width * width / float64(len(cells))
		}
	}
	for j, square := range spread {
		// Half of the middle rows' range is about a normal deviation.
		spread[j] = max(math.Sqrt(square)/2, leastSpread/math.Sqrt(float64(features)))
	}
	for i := len(cells); i < n; i++ {
		if len(cells) > 0 {
			copy(points[i], points[i%len(cells)])
		}
		for j, s := range spread {
			points[i][j] += s * rng.NormFloat64()
		}
	}
	return points
}

// leastSpread is a distance that keeps landmarks apart where the rows of every cell agree, or there is no cell.
const leastSpread = 0.1

// distinct returns the first of each set of equal rows.
func distinct(rows [][]float64) (first [][]float64) {
	var h maphash.Hash
	seen := make(map[uint64]bool, len(rows))
	for _, row := range rows {
		h.Reset()
		for _, v := range row {
			maphash.WriteComparable(&h, v)
		}
		if key := h.Sum64(); !seen[key] {
			seen[key], first = true, append(first, row)
		}
	}
	return first
}

// divide appends disjoint cells of the rows, which it reorders, with size to 2·size−1 rows each.
// It cuts across their principal axis, near their mean, and then does so to both parts.
func divide(cells [][][]float64, rows [][]float64, size int) [][][]float64 {
	whole := len(rows) / size
	switch whole {
	case 0:
		return cells
	case 1:
		return append(cells, rows)
	}
	type placed struct {
		row []float64
		at  float64
	}
	axis, middle := principalAxis(rows)
	line, below := make([]placed, len(rows)), 0
	for i, row := range rows {
		if line[i] = (placed{row, vec.Dot(row, axis)}); line[i].at < middle {
			below++
		}
	}
	slices.SortFunc(line, func(a, b placed) int { return cmp.Compare(a.at, b.at) })
	for i, p := range line {
		rows[i] = p.row
	}
	least := max(1, whole/8) // which bounds the depth
	cut := size * min(max((below+size/2)/size, least), whole-least)
	return divide(divide(cells, rows[:cut], size), rows[cut:], size)
}

// principalAxis returns roughly the direction in which the rows vary most, and their mean along it.
func principalAxis(rows [][]float64) (axis []float64, middle float64) {
	const powerSteps = 4
	mean, next := make([]float64, len(rows[0])), make([]float64, len(rows[0]))
	for _, row := range rows {
		vec.Axpy(mean, 1/float64(len(rows)), row)
	}
	axis = slices.Clone(mean)
	vec.Axpy(axis, -1, rows[0])
	for range powerSteps {
		middle = vec.Dot(mean, axis)
		clear(next)
		for _, row := range rows {
			vec.Axpy(next, vec.Dot(row, axis)-middle, row)
		}
		if norm := vec.Norm(next); norm > 0 {
			vec.Scale(axis, 1/norm, next)
		}
	}
	return axis, vec.Dot(mean, axis)
}
