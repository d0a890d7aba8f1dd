package job

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/sparse"
)

// What training holds at once. These are estimates, from the peaks of real jobs.
const (
	// modelCopies counts the vectors with a weight for each feature and class.
	modelCopies = 14
	// matrixCopies is the matrix, and its splits or its transpose.
	matrixCopies = 2
	// rowCopies counts the vectors with a score for each row and class.
	rowCopies = 4
)

func modelBytes(features, classes int) float64 {
	return modelCopies * 8 * float64(features) * float64(classes)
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

// matrixBytes returns the memory that this process's rows of x take.
func matrixBytes(x dataset.Matrix) float64 {
	switch x := x.(type) {
	case dataset.Share:
		return matrixBytes(x.Local)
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

// footprint returns the memory that training needs for its matrices, its models, and in all.
func (j *Job) footprint() (matrices, model, total float64) {
	matrices = matrixCopies*(matrixBytes(j.train.X)+matrixBytes(j.val.X)) + matrixBytes(j.test.X)
	model = modelBytes(j.encoder.NumFeatures(), len(j.train.Classes))
	return matrices, model, matrices + model + rowCopies*8*float64(j.rows())*float64(len(j.train.Classes))
}

func (j *Job) rows() int { return len(j.train.Labels) + len(j.val.Labels) }

// The bounds that package classify keeps to under [classify.Options.Expand].
const (
	minExpandedRows, maxExpandedFeatures = 150, 2048
	maxStepsPerFeature, maxLandmarks     = 64, 1500
	// The added features of all rows may be addedValues, or twice the given ones.
	addedValues = 1 << 25
	// addedValueBytes is a float64, and its copies in the splits or as a float32.
	addedValueBytes = matrixCopies * 8
)

// CheckExpansion reports a job that has room to train, but not with all the features
// that [classify.Options.Expand] might add.
func (j *Job) CheckExpansion() error {
	rows, features := j.rows(), j.encoder.NumFeatures()
	_, _, linear := j.footprint()
	if rows < minExpandedRows || features > maxExpandedFeatures || linear > float64(memory.Limit(j.maxMemory)) {
		return nil
	}
	added := min(max(addedValues/rows, 2*features), maxStepsPerFeature*features+min(rows, maxLandmarks))
	need := linear + addedValueBytes*float64(rows)*float64(added) + modelBytes(added, len(j.train.Classes))
	return memory.Check(fmt.Sprintf("training with up to %d more", added), need, j.maxMemory)
}

// prepare refuses a job that is too large to train, and frees the tables that were let go.
// It returns a function that restores the collector.
func (j *Job) prepare() (undo func(), err error) {
	matrices, model, total := j.footprint()
	work := fmt.Sprintf("training on %d rows × %d features × %d classes", j.rows(), j.encoder.NumFeatures(), len(j.train.Classes))
	if err := memory.Check(work, total, j.maxMemory); err != nil {
		return nil, err
	}
	runtime.GC()
	if matrices < max(largeMatrixBytes, 2*model) || os.Getenv("GOGC") != "" {
		return func() {}, nil
	}
	before := debug.SetGCPercent(garbagePercent())
	return func() { debug.SetGCPercent(before) }, nil
}

// collecting returns progress, which may be nil, with a collection at each new stage of a
// large job. The final training then takes the pages of the search, and fresh ones are slow.
func (j *Job) collecting(progress func(stage string, done float64)) func(string, float64) {
	if _, _, total := j.footprint(); total < largeMatrixBytes {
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
