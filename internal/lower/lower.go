// Package lower is the lower objective of every learning problem: the weighted,
// penalised loss of a data pass, with a preconditioner and a count of the work.
package lower

import (
	"cmp"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// An Objective is the ℓ of a [pass.Pass]. Its owner sets Weights and Ridge.
type Objective struct {
	// Weights are those of the rows, and take effect with Weigh.
	Weights []float64
	// Ridge has an entry for each row of W. The owner of one that is always zero may set it to nil.
	Ridge []float64
	// Diagonal, unless nil, returns what the preconditioner takes for the ridge at the point of the
	// linearisation. It is for an owner who adds other penalties to ℓ.
	Diagonal func() []float64
	// Halves counts products with the data. A pass is two.
	Halves int
	Engine *engine.Engine

	pass            pass.Pass
	cpu             pass.CPU // the pass, if it is one
	pool            *pool.Pool
	rows, height    int // of the data, and of W
	lo, hi          int // the window
	models, classes int
	spec            pass.Spec
	edited          bool

	y        []float64       // of the linearisation
	inverse  *preconditioner // made on first use
	fitted   bool            // whether inverse is for this linearisation
	energies []float64       // made on first use
	entries  float64         // the non-zeros of the rows, known with energies

	// Newton's method linearises where it has just taken a gradient. So from the first
	// Precondition on, last is the W whose probabilities the pass holds, if known.
	last  []float64
	known bool
}

// New returns the objective of p, which was opened with s and workers. Its rows
// weigh alike, and its ridge is zero.
func New(p pass.Pass, s pass.Spec, workers *pool.Pool) *Objective {
	rows, features := s.X.Dims()
	if s.Bias {
		features++
	}
	o := &Objective{
		Ridge: make([]float64, features), pass: p, pool: workers,
		rows: rows, height: features, hi: rows, models: cmp.Or(s.Models, 1), classes: len(s.Classes), spec: s,
	}
	o.cpu, _ = p.(pass.CPU)
	o.Engine = engine.New(workers, o.Size())
	o.Engine.Fused = o
	o.Weights = o.equalShares()
	o.Weigh()
	return o
}

func (o *Objective) equalShares() []float64 {
	return slices.Repeat([]float64{1 / float64(o.rows)}, o.models*o.rows)
}

// Size returns the length of W.
func (o *Objective) Size() int { return o.height * o.width() }

// Pass returns the pass, for what ℓ has no part in.
func (o *Objective) Pass() pass.Pass { return o.pass }

// Pool returns the workers.
func (o *Objective) Pool() *pool.Pool { return o.pool }

// width returns the length of a row of W.
func (o *Objective) width() int { return o.models * o.spec.Columns() }

// Weigh puts Weights into effect.
func (o *Objective) Weigh() { o.pass.Weigh(o.Weights) }

// Window is [pass.Pass.Window].
func (o *Objective) Window(lo, hi int) {
	o.pass.Window(lo, hi)
	o.lo, o.hi = lo, hi
	o.Forget()
}

// Batch cuts the rows into runs of the given size, and makes a window of the one that holds
// a random row. A short last run is thus drawn less often. Size 0 takes all rows.
func (o *Objective) Batch(size int, draw uint32) {
	if size <= 0 || size >= o.rows {
		o.Window(0, o.rows)
		return
	}
	lo := int(uint64(draw)*uint64(o.rows)>>32) / size * size
	o.Window(lo, min(lo+size, o.rows))
}

// Refresh catches up with the data of a pass that is a [pass.Follower].
func (o *Objective) Refresh() {
	labels, values := o.pass.(pass.Follower).Refresh()
	if labels || values {
		o.Weigh()
		o.Window(o.lo, o.hi)
	}
	if values && o.inverse != nil {
		o.Edit()
		o.Rescale()
	}
}

// Relocate says that the pass now has its rows in s, so the old ones must not be read.
func (o *Objective) Relocate(s dataset.Set) { o.spec.Set = s }

// Edit says that a row of the pass has been replaced. The preconditioner then does without a [byClass] for good.
func (o *Objective) Edit() { o.edited = true }

// settled reports whether the pass takes all of the rows that it was opened with.
func (o *Objective) settled() bool { return o.hi-o.lo == o.rows && !o.edited }

// Forget must follow any change to the rows of the pass.
func (o *Objective) Forget() { o.known = false }

// Loss returns ℓ(y) and, unless grad is nil, writes its gradient.
func (o *Objective) Loss(grad, y []float64) float64 {
	if grad != nil {
		o.Halves++
	}
	return o.loss(grad, y, o.Ridge)
}

// holds reports whether the pass is known to have the probabilities of y.
func (o *Objective) holds(y []float64) bool { return o.known && o.Engine.Equal(o.last, y) }

func (o *Objective) loss(grad, y, ridge []float64) float64 {
	o.Halves++
	if o.known = o.last != nil; o.known {
		o.Engine.Copy(o.last, y)
	}
	return o.pass.Loss(grad, y, ridge)
}

// Linearize fixes the point for MulVec, RegradeAt and Precondition.
func (o *Objective) Linearize(y []float64) {
	if o.y, o.fitted = y, false; !o.holds(y) {
		o.loss(nil, y, nil)
	}
}

// MulVec writes ∇²ℓ·v.
func (o *Objective) MulVec(dst, v []float64) {
	if o.Halves += 2; o.Engine.Rough && o.cpu != nil {
		o.cpu.RoughHessVec(dst, v, o.Ridge)
	} else {
		o.pass.HessVec(dst, v, o.Ridge)
	}
}

// Slopes writes ⟨∇Lᵢ, v⟩ for each row.
func (o *Objective) Slopes(dst, v []float64) {
	o.Halves++
	o.pass.Slopes(dst, v)
}

// RegradeAt writes the gradient at y, the point of the linearisation, under the present weights and ridge.
func (o *Objective) RegradeAt(grad, y []float64) {
	o.Halves++
	o.pass.Regrade(grad, y, o.Ridge)
}

// Precondition writes M⁻¹r, for an M near ∇²ℓ. The first call studies the data, in a
// few passes, and allocates.
func (o *Objective) Precondition(dst, r []float64) {
	o.Step(r, 0, nil)
	o.Turn(dst, 0, r)
}

// Turn is half of a [engine.Fused].
func (o *Objective) Turn(p []float64, beta float64, r []float64) { o.inverse.turn(p, beta, r) }

// Step is the other half.
func (o *Objective) Step(r []float64, a float64, x []float64) float64 {
	if o.inverse == nil {
		if o.cpu != nil {
			o.cpu.Roughen()
		}
		o.inverse, o.last = o.newPreconditioner(o.width()), engine.Zeros[float64](o.pool, o.Size())
		o.Weigh()
		o.Linearize(o.y)
	}
	if !o.fitted {
		ridge := o.Ridge
		if o.Diagonal != nil {
			ridge = o.Diagonal()
		}
		roughness := o.inverse.update(o.pass.Curvature(), ridge, o.settled())
		if o.fitted = true; o.cpu != nil {
			o.Engine.Roughness = roughness
		}
	}
	return o.inverse.step(r, a, x)
}

// Energies returns the mean square of each feature, and then 1 for the bias if there
// is one, as they were first measured or last by Rescale. It must not be changed.
func (o *Objective) Energies() []float64 {
	if o.energies == nil {
		o.energies = make([]float64, o.height)
		o.entries = o.pass.Energies(o.energies)
	}
	return o.energies
}

// Studied reports whether the energies have been measured, and the preconditioner made.
func (o *Objective) Studied() (energies, preconditioner bool) {
	return o.energies != nil, o.inverse != nil
}

// Rescale fits the preconditioner, which must have been made, to the present energies of the rows.
func (o *Objective) Rescale() {
	o.spec.Remeasure(o.energies)
	o.inverse.rescale(o.energies)
	o.fitted = false
}
