package expand

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A Kernel gives a row one feature for each landmark: their likeness exp(−r), where r is their
// distance once each feature is multiplied by its scale. That is Laplace's kernel, which
// follows both broad trends and fine detail, and so depends little on the right scale.
type Kernel struct {
	Features  []int       // those that it reads, rising
	Scales    []float64   // of those, and not zero
	Landmarks [][]float64 // scaled

	operand *operand
	squares []float64 // of the landmarks' norms
}

func newKernel(features []int, scales []float64, landmarks [][]float64) *Kernel {
	k := &Kernel{Features: features, Scales: scales, Landmarks: landmarks}
	k.operand, k.squares = newOperand(landmarks), make([]float64, len(landmarks))
	for i, row := range landmarks {
		k.squares[i] = vec.Dot(row, row)
	}
	return k
}

// renumbered returns the kernel of rows that have feature j of k at place[j].
func (k *Kernel) renumbered(place []int) *Kernel {
	order, features := make([]int, len(k.Features)), make([]int, len(k.Features))
	for at, j := range k.Features {
		order[at], features[at] = at, place[j]
	}
	slices.SortFunc(order, func(a, b int) int { return features[a] - features[b] })
	slices.Sort(features)
	rows := rowsOf(make([]float64, (1+len(k.Landmarks))*len(order)), len(order))
	for i, row := range append([][]float64{k.Scales}, k.Landmarks...) {
		gather(rows[i], row, order)
	}
	return newKernel(features, rows[0], rows[1:])
}

func scaled(rows [][]float64, scales []float64) [][]float64 {
	all := rowsOf(make([]float64, len(rows)*len(scales)), len(scales))
	for i, row := range rows {
		vec.Mul(all[i], row, scales)
	}
	return all
}

// farthest is a distance at which a likeness is as good as zero, and still a normal number.
const farthest = 60

// distances turns the products of a scaled row with the landmarks into minus their distances.
func (k *Kernel) distances(products, row []float64) {
	square := vec.Dot(row, row)
	for j, other := range k.squares {
		switch d := square + other - 2*products[j]; {
		case d <= 0:
			products[j] = 0
		case d < farthest*farthest:
			products[j] = -math.Sqrt(d)
		default:
			products[j] = -farthest
		}
	}
}

// liken turns such products into likenesses.
func (k *Kernel) liken(products, row []float64) {
	k.distances(products, row)
	products = products[:len(k.squares)]
	kernel.Exp(products, products)
}

// matrix returns the likenesses of some scaled rows.
func (k *Kernel) matrix(rows [][]float64) [][]float64 {
	likenesses := k.operand.times(rows)
	for i, row := range rows {
		k.liken(likenesses[i], row)
	}
	return likenesses
}

// inverseRoot returns the rows of L⁻¹, where L·Lᵀ is the symmetric a plus ridge·I, and the
// rows of a that it covers. It leaves out any that the ones before all but explain.
func inverseRoot(a [][]float64, ridge float64, stopped func() bool) (root [][]float64, kept []int) {
	const minPivot = 1e-6 // below it a feature would be mostly rounding in float32
	column := make([]float64, len(a))
	for i := 0; i < len(a) && !stopped(); i++ {
		n := len(kept)
		for c, j := range kept {
			column[c] = a[i][j]
		}
		row, pivot := make([]float64, n+1), a[i][i]+ridge
		for _, above := range root { // which is then used twice from the cache
			l := vec.Dot(above, column[:len(above)])
			vec.Axpy(row[:len(above)], -l, above)
			pivot -= l * l
		}
		if pivot > minPivot {
			row[n] = 1
			vec.Scale(row, 1/math.Sqrt(pivot), row)
			root, kept = append(root, row), append(kept, i)
		}
	}
	return root, kept
}
