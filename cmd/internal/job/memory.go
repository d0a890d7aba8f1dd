package job

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/sparse"
)

// A Usage counts the copies of things that a task holds at once, beyond its input. The counts are
// from the peaks of real jobs.
type Usage struct {
	dense, sparse float64 // of a matrix of that kind
	solvers       float64 // each of which has solverCopies of the weights that it trains
	weights       float64 // further vectors with a number for each feature and class
	features      float64 // vectors with a number for each feature
	scores        float64 // tables with a number for each row and class
	rows          float64 // vectors with a number for each row
	folded        bool    // whether the solvers train the classifiers of several folds
}

// Tuning and Cleaning are those of [Job.Tune] and [Job.Clean], without a second set.
var (
	Tuning   = Usage{dense: 1, sparse: 3, solvers: 1, weights: 2, features: 90, scores: 3, rows: 10}
	Cleaning = Usage{dense: 1.2, sparse: 4, solvers: 1, weights: 22, features: 10, scores: 12, rows: 20, folded: true}
)

const (
	solverCopies = 14
	// Clean has so many folds, or twice as many on under smallSet rows.
	folds, smallSet = 5, 1000
	// foldScores is the copies of the scores for each fold that is being trained.
	foldScores = 3
	// Reserve is the memory that the program takes besides Go's heap.
	Reserve = 18 << 20
	// headroom is for garbage, which the collector cannot keep at nothing.
	headroom = 1.15
)

// withSecondSet returns the usage of a job that has validation or trusted rows. They are joined
// to a copy of the others. Clean also trains on them alone, and then on a correction.
func (u Usage) withSecondSet() Usage {
	u.dense, u.sparse = u.dense+1, u.sparse+1
	if u.folded {
		u.solvers, u.weights, u.scores, u.rows = 2*u.solvers, 2*u.weights, u.scores+3, u.rows+10
	}
	return u
}

// foldsAtOnce bounds the folds whose classifiers package classify trains together.
func foldsAtOnce(rows, features, classes int) int {
	const maxColumns, maxWeights = 64, 1 << 20
	choices := []int{folds}
	if rows < smallSet {
		choices = []int{2 * folds, folds, 2}
	}
	for _, n := range choices {
		if n*(classes-1) <= maxColumns && features*classes <= maxWeights/n {
			return n
		}
	}
	return 1
}

// growth returns the memory that training takes beyond the job's input, with so many added features.
func (j *Job) growth(u Usage, added int) float64 {
	rows, features, classes := j.rows(), j.encoder.NumFeatures()+added, len(j.train.Classes)
	if u.folded && rows < smallSet {
		u.weights *= 2 // for twice the folds
	}
	if j.val.X != nil {
		u = u.withSecondSet()
	}
	if u.folded {
		n := float64(foldsAtOnce(rows, features, classes))
		u.solvers, u.scores = u.solvers*n, u.scores+foldScores*(n-1)
	}
	given, copies := matrixBytes(j.train.X)+matrixBytes(j.val.X), u.sparse
	if _, dense := pass.AsDense(local(j.train.X)); dense {
		copies = u.dense
	}
	matrices := copies * given
	if added > 0 { // rows stay sparse only where that halves their size
		expanded := min(8*float64(rows)*float64(features), 2*(given+8*float64(rows)*float64(added)))
		matrices = (expandedCopies + u.dense) * expanded
	}
	perFeature := (u.solvers*solverCopies+u.weights)*float64(classes) + u.features
	return matrices + 8*(perFeature*float64(features)+(u.scores*float64(classes)+u.rows)*float64(rows))
}

// check refuses work that would take the process beyond its limit, if it grew by so many bytes.
func (j *Job) check(work string, growth float64) error {
	fits := func() error {
		heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		metrics.Read(heap)
		return memory.Check(work, Reserve+headroom*(float64(heap[0].Value.Uint64())+growth), j.maxMemory)
	}
	if fits() == nil {
		return nil
	}
	runtime.GC() // since the objects may be garbage
	return fits()
}

func modelBytes(features, classes int) float64 {
	return solverCopies * 8 * float64(features) * float64(classes)
}

// checkModelSize refuses a model that is too large to train, before the rows are encoded.
// It names the column that makes most of the features, if one does.
func (j *Job) checkModelSize(classes int) error {
	features, widths := j.encoder.NumFeatures(), j.encoder.Widths()
	work := fmt.Sprintf("training %d features × %d classes", features, classes)
	if most := slices.Max(widths); 2*most > features && most > 1 {
		work += fmt.Sprintf(", where column %q makes %d of the features,", name(j.encoder.Columns()[slices.Index(widths, most)]), most)
	}
	return memory.Check(work, modelBytes(features, classes), j.maxMemory)
}

// local returns this process's rows of x.
func local(x dataset.Matrix) dataset.Matrix {
	if share, ok := x.(dataset.Share); ok {
		return share.Local
	}
	return x
}

// matrixBytes returns the memory that this process's rows of x take.
func matrixBytes(x dataset.Matrix) float64 {
	switch x := local(x).(type) {
	case dataset.Dense:
		return 8 * float64(len(x.Data))
	case *sparse.CSR:
		return 12 * float64(x.NNZ())
	}
	return 0
}

// Where the matrices take most of a large heap, it may grow by garbagePercent between
// collections, not by all its size.
const largeMatrixBytes = 32 << 20

// garbagePercent lets the heap grow by 2.5 times the part of it that holds pointers, since a
// collection costs in proportion to that. A large vocabulary holds many. The growth
// is at least a tenth, and at most Go's default.
func garbagePercent() int {
	heap := []metrics.Sample{{Name: "/gc/scan/heap:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	return int(min(max(250*heap[0].Value.Uint64()/max(heap[1].Value.Uint64(), 1), 10), 100))
}

func (j *Job) rows() int { return len(j.train.Labels) + len(j.val.Labels) }

// expandedCopies of the rows with their added features are held, besides a task's own, and
// kernelCopies of the landmarks' likenesses to each other.
const expandedCopies, kernelCopies = 1, 4

// CheckExpansion reports a job that has no room to train with all the features that
// [classify.Options.Expand] might add.
func (j *Job) CheckExpansion(u Usage) error {
	added, landmarks := classify.MaxAdded(j.train.X, j.rows())
	if added == 0 {
		return nil
	}
	return j.check(fmt.Sprintf("training with up to %d more", added), j.growth(u, added)+kernelCopies*8*float64(landmarks*landmarks))
}

// prepare refuses a job that is too large to train, and frees the tables that were let go.
// It returns a function that restores the collector.
func (j *Job) prepare(u Usage) (undo func(), err error) {
	runtime.GC()
	features, classes := j.encoder.NumFeatures(), len(j.train.Classes)
	work := fmt.Sprintf("training on %d rows × %d features × %d classes", j.rows(), features, classes)
	if err := j.check(work, j.growth(u, 0)); err != nil {
		return nil, err
	}
	matrices := 2*(matrixBytes(j.train.X)+matrixBytes(j.val.X)) + matrixBytes(j.test.X) // with their splits
	if matrices < max(largeMatrixBytes, 2*modelBytes(features, classes)) || os.Getenv("GOGC") != "" {
		return func() {}, nil
	}
	before := debug.SetGCPercent(garbagePercent())
	return func() { debug.SetGCPercent(before) }, nil
}

// collecting returns progress, which may be nil, with a collection at each new stage of a
// large job. The final training then takes the pages of the search, and fresh ones are slow.
func (j *Job) collecting(progress func(stage string, done float64)) func(string, float64) {
	if j.growth(Tuning, 0) < largeMatrixBytes {
		return progress
	}
	var last string
	return func(stage string, done float64) {
		if stage != last && last != "" {
			runtime.GC()
		}
		if last = stage; progress != nil {
			progress(stage, done)
		}
	}
}
