package lower

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/vec"
)

// clusters returns an objective on rows that lie round a centre for each class, linearised
// at a classifier that knows the centres.
func clusters(s pass.Spec, rows, cols, classes, workers int) *Objective {
	rng := testkit.Rand(3)
	centres, x := testkit.Normal(rng, cols*classes), testkit.Normal(rng, rows*cols)
	for i := range rows {
		s.Labels = append(s.Labels, min(rng.IntN(classes), rng.IntN(classes)))
		for j := range cols {
			x[i*cols+j] += 1 + 4*centres[j*classes+s.Labels[i]]/math.Sqrt(float64(cols))
		}
	}
	s.X, s.Classes, s.Bias = dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: x}, make([]string, classes), true
	p := pool.New(workers)
	o := New(pass.New(s, p), s, p)
	w := make([]float64, o.Size())
	for i := range cols * o.width() {
		w[i] = 2 * centres[i/o.width()*classes+i%s.Columns()] / math.Sqrt(float64(cols))
	}
	copy(o.Ridge, slices.Repeat([]float64{1e-5}, len(o.Ridge)))
	o.Energies()
	o.entries = max(o.entries, minWork) // so that a small test gets a byClass
	o.Linearize(w)
	return o
}

func TestCoordinatesAreWhiteAndExplainTheFactor(t *testing.T) {
	for _, c := range []struct {
		spec    pass.Spec
		classes int
	}{{pass.Spec{}, 4}, {pass.Spec{Models: 2}, 4}, {pass.Spec{}, 2}, {pass.Spec{Logistic: true}, 2}} {
		const rows, cols, rank = 500, 20, 11
		o := clusters(c.spec, rows, cols, c.classes, 1)
		s := o.correlations(o.Energies(), rank, true)
		require.Len(t, s.coordinates, rank)
		for a, z := range s.coordinates {
			for b, other := range s.coordinates[:a] {
				assert.InDelta(t, 0, vec.Dot(z, other)/rows, 1e-9, "%+v: %d and %d", c, a, b)
			}
			assert.InDelta(t, 1, vec.Dot(z, z)/rows, 1e-9)
			moments := make([]float64, cols)
			for at, i := range s.rows {
				for j, v := range o.spec.X.Row(i) {
					moments[j] += v * z[at] / rows
				}
			}
			assert.InDeltaSlice(t, moments, s.factor[a][:cols], 1e-9, "%+v", c)
		}
	}
}

// With a direction for every feature and a draw for every row, M is the Hessian but for its floors.
func TestByClassIsTheHessianOfTwoClasses(t *testing.T) {
	o := clusters(pass.Spec{Logistic: true}, 900, 5, 2, 1)
	r, p, got := testkit.Normal(testkit.Rand(1), o.Size()), make([]float64, o.Size()), make([]float64, o.Size())
	o.Precondition(p, r)
	m := o.inverse
	require.Len(t, m.factor, o.Size())
	m.byClass.draws = math.MaxInt32
	o.Linearize(o.y)
	o.Precondition(p, r)

	o.MulVec(got, p)
	for j := range got {
		got[j] += (1/m.inverse[j] - o.Ridge[j]) * p[j]
	}
	for _, f := range m.factor {
		vec.Axpy(got, commonShare*o.pass.Curvature()*vec.Dot(f, p), f)
	}
	assert.InDeltaSlice(t, r, got, 1e-6)
}

// The mean curvature cancels to zero long before the classes' own do.
func TestByClassSurvivesSaturatedRows(t *testing.T) {
	for _, classes := range []int{2, 3} {
		o := clusters(pass.Spec{}, 4096, 12, classes, 1)
		r, p, w := testkit.Normal(testkit.Rand(1), o.Size()), make([]float64, o.Size()), slices.Clone(o.y)
		for range 40 {
			vec.Scale(w, 1.5, w)
			o.Linearize(w)
			o.Precondition(p, r)
			require.True(t, o.inverse.split)
			require.Positive(t, vec.Dot(p, r), "%d classes, ‖W‖ = %g", classes, vec.Norm(w))
		}
	}
}

func TestASingularMatrixHasAFiniteFactor(t *testing.T) {
	const n = 32
	a, z := newTriangle(n), testkit.Normal(testkit.Rand(1), n)
	for i := range n {
		vec.Scale(a.row(i), 1e80*z[i], z[:i+1])
	}
	a.factorise(commonShare)
	for i := range n {
		for j := range i + 1 {
			require.InDelta(t, z[i]*z[j], vec.Dot(a.row(i)[:j+1], a.row(j))/1e80, 1e-10)
		}
	}
}

// products returns how many conjugate gradients take to shrink a gradient.
func products(o *Objective) int {
	r := make([]float64, o.Size())
	o.Linearize(o.y)
	o.RegradeAt(r, o.y)
	for j := range r { // the rows of a usual W, and so of its gradient, sum to zero
		r[j] -= o.Ridge[0] * o.y[j]
	}
	result, _ := lanczos.NewCG(len(r)).Solve(make([]float64, len(r)), o, r, lanczos.Settings{Tol: 1e-4, Preconditioner: o})
	return result.Iterations
}

func TestByClassHalvesTheProducts(t *testing.T) {
	for _, rows := range []int{6000, 20000} {
		o := clusters(pass.Spec{Models: 2}, rows, 24, 8, 1)
		with := products(o)
		o.inverse.byClass = nil
		assert.Less(t, 2*with, products(o), "%d rows", rows)
	}
}

func TestByClassIsSymmetricAndSameOnAnyWorkers(t *testing.T) {
	var first []float64
	for _, workers := range []int{1, 3} {
		o, rng := clusters(pass.Spec{Models: 2}, 3000, 15, 5, workers), testkit.Rand(1)
		a, b, ma, mb := testkit.Normal(rng, o.Size()), testkit.Normal(rng, o.Size()), make([]float64, o.Size()), make([]float64, o.Size())
		o.Precondition(ma, a)
		o.Precondition(mb, b)
		require.True(t, o.inverse.split)
		assert.InEpsilon(t, vec.Dot(ma, b), vec.Dot(a, mb), 1e-10)
		if workers == 1 {
			first = slices.Clone(ma)
			assert.Empty(t, testkit.Allocations(1, func() {
				o.Linearize(o.y)
				o.Precondition(mb, b)
			}))
		}
		assert.Equal(t, first, ma)

		for _, rows := range []int{100, 3000} { // a window leaves no trace
			o.Window(0, rows)
			o.Linearize(o.y)
			o.Precondition(ma, a)
			assert.Equal(t, rows == 3000, slices.Equal(first, ma))
		}
	}
}
