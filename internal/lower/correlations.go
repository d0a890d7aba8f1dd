package lower

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/vec"
)

// minPivot drops a direction that adds nothing above the rounding of float32.
const minPivot = 1e-3

// maxLocated bounds the rows whose coordinates are kept, and so their memory.
const maxLocated = 32 << 10

// taskFeatures are enough to repay waking a worker.
const taskFeatures = 4096

// A sketch is a few directions that hold the strong correlations between features.
type sketch struct {
	factor [][]float64 // the columns of F, with F Fᵀ ≈ C
	// Some of the rows, and for each direction their coordinates z, with x ≈ F z. The
	// coordinates are uncorrelated, with mean squares of 1.
	rows        []int
	coordinates [][]float64
}

// sampledCorrelations is correlations, on a sample of the rows where those are many
// and at hand. The features keep the mean squares that they have on all rows.
func (o *Objective) sampledCorrelations(rank int, located bool) sketch {
	// This many rows give a correlation to within 2%, and each feature needs a few.
	size := max(4096, 8*o.height)
	if o.cpu == nil || o.rows < 4*size || rank == 0 {
		return o.correlations(o.Energies(), rank, located)
	}
	rows := spreadRows(o.rows, size)
	spec := o.spec
	spec.Set = pass.Subset(spec.Set, rows, o.pool)
	sample := New(pass.New(spec, o.pool), spec, o.pool)
	s := sample.correlations(sample.Energies(), rank, located)
	for j, energy := range sample.Energies() {
		for _, f := range s.factor {
			if energy > 0 {
				f[j] *= math.Sqrt(o.Energies()[j] / energy)
			}
		}
	}
	o.Halves += sample.Halves/(o.rows/size) + 1
	for at, i := range s.rows {
		s.rows[at] = rows[i]
	}
	return s
}

// spreadRows returns a random row from each of so many equal parts of n.
func spreadRows(n, parts int) []int {
	rows, rng := make([]int, parts), rand.New(rand.NewPCG(2, 2))
	start := func(part int) int { return int(int64(part) * int64(n) / int64(parts)) }
	for i := range rows {
		rows[i] = start(i) + rng.IntN(start(i+1)-start(i))
	}
	return rows
}

// correlations finds up to rank directions, by a Nyström approximation after one power step,
// with every feature scaled to a mean square of about 1. It has rows only if located.
func (o *Objective) correlations(meanSquare []float64, rank int, located bool) (s sketch) {
	if rank == 0 {
		return s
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
	o.pool.Split(d, taskFeatures, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			if e := meanSquare[j]; e > 0 {
				root[j] = math.Sqrt(e + floor)
				inverseRoot[j] = 1 / root[j]
			}
		}
	})
	var basis [][]float64
	for range rank {
		q := make([]float64, d)
		for j := range q {
			q[j] = rng.NormFloat64()
		}
		basis = append(basis, q)
	}
	multiply := o.secondMoments(inverseRoot)
	basis, _ = multiply(basis, nil)
	for i, q := range basis {
		for _, earlier := range basis[:i] {
			vec.Axpy(q, -vec.Dot(earlier, q), earlier)
		}
		vec.Scale(q, 1/max(vec.Norm(q), 1e-300), q)
	}
	if located {
		s.rows = spreadRows(o.rows, min(o.rows, maxLocated))
	}
	// A Cholesky factorisation of QᵀC Q, carried out on the columns of C Q and X Q.
	images, logits := multiply(basis, s.rows)
	for i, f := range images {
		z := logits[i]
		for e, earlier := range s.factor {
			overlap := vec.Dot(earlier, basis[i])
			vec.Axpy(f, -overlap, earlier)
			vec.Axpy(z, -overlap, s.coordinates[e])
		}
		if pivot := vec.Dot(f, basis[i]); pivot > minPivot {
			vec.Scale(f, 1/math.Sqrt(pivot), f)
			vec.Scale(z, 1/math.Sqrt(pivot), z)
			s.factor, s.coordinates = append(s.factor, f), append(s.coordinates, z)
		}
	}
	for _, f := range s.factor {
		vec.Mul(f, f, root)
	}
	return s
}

// secondMoments returns a function that multiplies vectors by S C S, for a diagonal S, and
// by some rows of X S. At W = 0 the Hessian maps a V whose rows sum to zero to C V/k, so
// a data pass on any device serves k − 1 vectors for each of its models.
func (o *Objective) secondMoments(s []float64) func(vectors [][]float64, rows []int) (images, logits [][]float64) {
	k, width, v, cv := o.classes, o.width(), engine.Zeros[float64](o.pool, o.Size()), engine.Zeros[float64](o.pool, o.Size())
	o.pass.Weigh(o.equalShares())
	o.loss(nil, v, nil)
	columns, gain, share := o.spec.Columns(), float64(k), 1/float64(k)
	if o.spec.Logistic { // whose Hessian there is C/4, and which has no last class to balance
		gain, share = 4, 0
	}
	return func(vectors [][]float64, rows []int) (images, logits [][]float64) {
		var tap []float64
		if rows != nil {
			tap = make([]float64, o.models*(k-1)*o.rows)
			o.cpu.Tap(tap)
			defer o.cpu.Tap(nil)
		}
		last := make([]float64, len(rows)) // the logits of a model's last class
		for group := range slices.Chunk(vectors, o.models*(k-1)) {
			o.pool.Split(len(s), taskFeatures, func(lo, hi int) {
				clear(v[lo*width : hi*width])
				for i, q := range group {
					model, class := v[i/(k-1)*columns:], i%(k-1)
					for j := lo; j < hi; j++ {
						if model[j*width+class] = s[j] * q[j]; columns == k {
							model[j*width+k-1] -= s[j] * q[j]
						}
					}
				}
			})
			o.Halves += 2
			o.pass.HessVec(cv, v, nil)
			for i := range group {
				image, column := make([]float64, len(s)), cv[i/(k-1)*columns+i%(k-1):]
				o.pool.Split(len(s), taskFeatures, func(lo, hi int) {
					for j := lo; j < hi; j++ {
						image[j] = gain * s[j] * column[j*width]
					}
				})
				if i%(k-1) == 0 {
					clear(last)
					for c := range k - 1 {
						for at, row := range rows {
							last[at] -= share * tap[(i+c)*o.rows+row]
						}
					}
				}
				z := slices.Clone(last)
				for at, row := range rows {
					z[at] += tap[i*o.rows+row]
				}
				images, logits = append(images, image), append(logits, z)
			}
		}
		return images, logits
	}
}
