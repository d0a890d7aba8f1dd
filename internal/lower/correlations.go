package lower

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/team"
	"github.com/lancbio/lancbio/vec"
)

// minPivot drops a direction that adds nothing above the rounding of float32.
const minPivot = 1e-3

// sampledCorrelations is correlations, on a sample of the rows where those are many
// and at hand. The features keep the mean squares that they have on all rows.
func (o *Objective) sampledCorrelations(rank int) [][]float64 {
	// This many rows give a correlation to within 2%, and each feature needs a few.
	size := max(4096, 8*len(o.Ridge))
	if o.cpu == nil || o.rows < 4*size || rank == 0 {
		return o.correlations(o.Energies(), rank)
	}
	rows, rng := make([]int, size), rand.New(rand.NewPCG(2, 2))
	for i := range rows {
		rows[i] = i*(o.rows/size) + min(i, o.rows%size) + rng.IntN(o.rows/size)
	}
	spec := o.spec
	spec.Set = spec.Subset(rows)
	sample := New(pass.New(spec, o.pool), spec, o.pool)
	factor := sample.correlations(sample.Energies(), rank)
	for j, energy := range sample.Energies() {
		for _, f := range factor {
			if energy > 0 {
				f[j] *= math.Sqrt(o.Energies()[j] / energy)
			}
		}
	}
	o.Halves += sample.Halves/(o.rows/size) + 1
	return factor
}

// correlations returns up to rank columns F with F Fᵀ ≈ C: a Nyström
// approximation after one power step, with every feature scaled to a mean square of about 1.
func (o *Objective) correlations(meanSquare []float64, rank int) [][]float64 {
	if rank == 0 {
		return nil
	}
	d, rng := len(meanSquare), rand.New(rand.NewPCG(1, 1))
	root, inverseRoot := make([]float64, d), make([]float64, d)
	// With more features than rows, the ridge outweighs the rare ones. Scaling those up
	// would find the rows that repeat, and not the directions that slow a solve. The floor
	// is the mean square that matches a usual ridge, a tenth of a row's share.
	var floor float64
	for _, e := range meanSquare {
		if d > o.rows {
			floor += e / 10 / float64(o.rows) * float64(o.classes) * (1 + float64(d)/float64(o.rows))
		}
	}
	for j, e := range meanSquare {
		if e > 0 {
			e += floor
			root[j], inverseRoot[j] = math.Sqrt(e), 1/math.Sqrt(e)
		}
	}
	var basis, images [][]float64
	for range rank {
		q := make([]float64, d)
		for j := range q {
			q[j] = rng.NormFloat64()
		}
		basis = append(basis, q)
	}
	multiply := o.secondMoments(inverseRoot)
	basis = multiply(basis)
	for i, q := range basis {
		for _, earlier := range basis[:i] {
			vec.Axpy(q, -vec.Dot(earlier, q), earlier)
		}
		vec.Scale(q, 1/max(vec.Norm(q), 1e-300), q)
	}
	// A Cholesky factorisation of QᵀC Q, carried out on the columns of C Q.
	for i, f := range multiply(basis) {
		for _, earlier := range images {
			vec.Axpy(f, -vec.Dot(earlier, basis[i]), earlier)
		}
		if pivot := vec.Dot(f, basis[i]); pivot > minPivot {
			vec.Scale(f, 1/math.Sqrt(pivot), f)
			images = append(images, f)
		}
	}
	for _, f := range images {
		vec.Mul(f, f, root)
	}
	return images
}

// secondMoments returns a function that multiplies vectors by S C S, for a
// diagonal S. At W = 0 the Hessian maps a V whose rows sum to zero to C V/k, so
// a data pass on any device serves k − 1 vectors for each of its models.
func (o *Objective) secondMoments(s []float64) func([][]float64) [][]float64 {
	k, width, v, cv := o.classes, o.width(), team.Zeros[float64](o.pool, o.Size()), team.Zeros[float64](o.pool, o.Size())
	o.pass.Weigh(o.equalShares())
	o.loss(nil, v, nil)
	if o.spec.Logistic { // whose Hessian there is C/4
		return func(vectors [][]float64) [][]float64 {
			images := make([][]float64, len(vectors))
			for i, q := range vectors {
				vec.Mul(v, s, q)
				o.Halves += 2
				o.pass.HessVec(cv, v, nil)
				images[i] = make([]float64, len(s))
				vec.Mul(images[i], s, cv)
				vec.Scale(images[i], 4, images[i])
			}
			return images
		}
	}
	return func(vectors [][]float64) (images [][]float64) {
		for group := range slices.Chunk(vectors, width-o.models) {
			clear(v)
			for i, q := range group {
				model := v[i/(k-1)*k:]
				for j, e := range q {
					model[j*width+i%(k-1)] = s[j] * e
					model[j*width+k-1] -= s[j] * e
				}
			}
			o.Halves += 2
			o.pass.HessVec(cv, v, nil)
			for i := range group {
				image, column := make([]float64, len(s)), cv[i/(k-1)*k+i%(k-1):]
				for j := range image {
					image[j] = float64(k) * s[j] * column[j*width]
				}
				images = append(images, image)
			}
		}
		return images
	}
}
