// Package pass defines the data pass, the one computation behind both learning
// tasks, and implements it on the CPU for dense and sparse data.
//
// A pass forms the logits Z = X·W, applies a small function to each row of Z,
// and multiplies back by Xᵀ. W is row-major, with a column for each class and a
// row for each feature, and then one for the bias if there is one.
package pass

import (
	"fmt"
	"math"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/sparse"
)

// A Pass evaluates the weighted softmax loss of one data set,
//
//	ℓ(W) = Σᵢ cᵢ Lᵢ(W) + ½ Σⱼ ridgeⱼ ‖Wⱼ‖²,
//
// where Lᵢ is the cross-entropy of row i, and its derivatives. A nil ridge is
// zero. All methods but Loss refer to the W of the last Loss, whose class
// probabilities the Pass keeps. No method allocates.
type Pass interface {
	// Weigh sets the row weights c, which start as zeros.
	Weigh(c []float64)
	// Window estimates the sum over n rows from rows lo to hi−1, from the next
	// Loss on: their Lᵢ are multiplied by n/(hi−lo), and the others by zero.
	Window(lo, hi int)

	// Loss returns ℓ(w) and, unless grad is nil, writes its gradient.
	Loss(grad, w, ridge []float64) float64
	// Regrade writes the gradient at the same w under new weights or a new
	// ridge, for half the cost of Loss.
	Regrade(grad, w, ridge []float64)
	// HessVec writes ∇²ℓ·v.
	HessVec(dst, v, ridge []float64)
	// Slopes writes ⟨∇Lᵢ, v⟩ for each row.
	Slopes(dst, v []float64)
	// Losses writes Lᵢ for each row.
	Losses(dst []float64)
	// Probabilities writes the class probabilities, a row for each row.
	Probabilities(dst []float64)
	// Curvature returns Σᵢ cᵢ (1 − ‖pᵢ‖²)/(classes − 1), the weighted sum of the
	// rows' mean curvatures in their logits. Under [Spec].Logistic it is half of that.
	Curvature() float64
	// Energies writes the mean square of each feature over all rows, and 1 for
	// the bias. It returns the number of non-zeros in the raw data.
	Energies(dst []float64) float64

	// Err returns the first failure of the device or network behind the Pass.
	// After one, results are NaN.
	Err() error
	// Close releases what the Pass holds.
	Close() error
}

// A CPU is a Pass that has some shortcuts, and shows a preconditioner its rows.
type CPU interface {
	Pass
	// Roughen allocates what RoughHessVec needs, unless that would not pay.
	Roughen()
	// RoughHessVec is HessVec with its two products in float32, once Roughen has done so.
	RoughHessVec(dst, v, ridge []float64)
	// Tap makes every sweep copy its logits to dst, until dst is nil. The last class's is subtracted
	// from each and left out. They are stored by model, then by class, then by row.
	Tap(dst []float64)
	// ClassCurvatures writes cᵢ pᵢ(1 − pᵢ) of one class for the given rows, as a mean over
	// the models. It may be called concurrently, and not under a window.
	ClassCurvatures(dst []float64, class int, rows []int)
}

// A Device runs passes somewhere other than this process's CPU alone.
type Device interface {
	// Open returns a Pass over the data of s. It may use the pool, which outlives it.
	Open(s Spec, workers *pool.Pool) (Pass, error)
}

// TakesModels reports whether a device reads [Spec].Models. Nil stands for [New], which does.
func TakesModels(d Device) bool {
	taker, ok := d.(interface{ TakesModels() bool })
	return d == nil || ok && taker.TakesModels()
}

// Now returns the time of a pass that spans several processes, which they share, or else the system's.
func Now(p Pass) time.Time {
	if clock, ok := p.(bilevel.Clock); ok {
		return clock.Now()
	}
	return time.Now()
}

// A Logistic is a Device that asks the tasks for [Spec].Logistic.
type Logistic struct{ Device }

// Spec describes the data of a Pass. The set must be valid, with a row, a
// feature and two classes at least.
type Spec struct {
	dataset.Set
	Bias    bool
	Float32 bool
	// Feature j is (raw − Shift[j])·Scale[j]. Both are nil or neither is. They
	// are folded into W, so sparse data stays sparse.
	Shift, Scale []float64
	// ForwardOnly promises that no gradient or Hessian product will be asked for.
	ForwardOnly bool
	// Models (see [TakesModels]) is how many classifiers share the Pass, each with
	// row weights of its own. 0 means 1. ℓ is the sum of their losses. A row of W holds
	// theirs side by side, and whatever has numbers for each row has them model by model.
	Models int
	// Logistic, which needs two classes and [New], gives W one column: the first class's
	// weights less the second's. That halves every vector of a solver.
	Logistic bool
	// Unbounded says that a class's weights may dwarf the others', as when they switch it off.
	// Subtracting them would swamp those, so the products then take every class.
	Unbounded bool
}

// kept returns how many classes the products need. Of two, only the difference matters, whatever its size.
func (s Spec) kept() int {
	if k := len(s.Classes); !s.Unbounded || k == 2 {
		return k - 1
	}
	return len(s.Classes)
}

func (s Spec) models() int { return max(s.Models, 1) }

// Columns returns how many W has for each model.
func (s Spec) Columns() int {
	if s.Logistic {
		return 1
	}
	return len(s.Classes)
}

// CheckSize reports a classifier that no Pass can train, or that cannot fit in this process.
func CheckSize(features, classes int) error {
	switch {
	case features == 0 || classes < 2:
		return fmt.Errorf("%d features and %d classes; at least 1 and 2 are needed", features, classes)
	case features >= math.MaxInt32/classes:
		return fmt.Errorf("%d features × %d classes is over the limit of 2³¹ weights", features, classes)
	}
	// A floor for any caller, even one that first merges the features: their tallies, and W.
	const perFeature = 8
	work := fmt.Sprintf("a classifier of %d features × %d classes", features, classes)
	if err := memory.CheckRoom(work, 8*float64(features)*float64(perFeature+classes)); err != nil {
		return fmt.Errorf("%w: %w", bilevel.ErrTooLarge, err)
	}
	return nil
}

// Bytes estimates the memory of a Pass over s. The sizes of a sparse matrix can be
// far beyond the memory that it takes itself.
func (s Spec) Bytes() float64 {
	const ( // in float64 values
		perLine  = 8 // for each row and feature: pointers, weights, losses and penalties
		perClass = 2 // for each class of those: logits and probabilities, or W and its gradient
		perEntry = 3 // of a sparse matrix, which is laid out by rows and by columns
	)
	x := s.X
	if share, ok := x.(dataset.Share); ok {
		x = share.Local
	}
	rows, features := x.Dims()
	floats := (float64(rows) + float64(features)) * (perLine + perClass*float64(len(s.Classes)))
	if csr, ok := x.(*sparse.CSR); ok {
		floats += perEntry * float64(csr.NNZ())
	}
	return 8 * floats
}

// CheckRange reports a value that the precision of s cannot hold.
func (s Spec) CheckRange() error {
	for i := 0; i < len(s.Labels) && s.Float32; i++ {
		for j, v := range s.X.Row(i) {
			if math.Abs(v) > math.MaxFloat32 {
				return fmt.Errorf("row %d, column %d: %v is too large for float32", i, j, v)
			}
		}
	}
	return nil
}
