package pass

import (
	"cmp"
	"errors"
	"hash/crc32"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
)

// A Follower is a Pass over data that its owner may overwrite: the labels, the values of a
// Dense without gaps, or a CSR as a whole. Shapes stay as they are.
type Follower interface {
	Pass
	// Refresh catches up with the data, and reports what has changed. The weights and the window
	// must then be set again. Values that are only ever read in place go unreported.
	Refresh() (labels, values bool)
}

// Follow returns a Follower on a device, or if that is nil one that is also a [CPU]. That allocates
// nothing when the data changes, and so gives up any layout for sparse data. A device is opened again.
// s has neither Float32 nor a scaling.
func Follow(s Spec, d Device, workers *pool.Pool) (Follower, error) {
	from := newSource(s, workers)
	if d != nil {
		f := &deviceFollower{source: from, device: d}
		from.watch()
		return f, f.open()
	}
	f := &cpuFollower{source: from, cpuPass: New(from.spec, workers).(*cpuPass)}
	if d, ok := f.engine.(*dense[float64]); !ok || !d.shared {
		if from.watch(); !ok && from.matrix == nil {
			f.inPlace = newDense[float64](from.spec, &f.softmax, workers)
		}
	}
	return f, nil
}

// A source notices changes in its owner's data.
type source struct {
	spec    Spec // with the labels and the sparse matrix as they were last seen
	workers *pool.Pool

	labels []int
	matrix *kernel.CSR[float64] // nil if the data is dense
	seen   kernel.CSR[float64]  // which keeps those arrays alive, so no others get their addresses

	values    []float64
	checksums []uint32 // of each piece of those, once they are watched
	differs   atomic.Bool
}

// checksumPiece is the number of values in a task, which takes some tens of microseconds.
const checksumPiece = 64 << 10

func newSource(s Spec, workers *pool.Pool) *source {
	from := &source{spec: s, workers: workers, labels: s.Labels, matrix: ownArrays(s.X)}
	if from.spec.Labels = slices.Clone(s.Labels); from.matrix != nil {
		from.seen = *from.matrix
		from.spec.X = rawcsr.Wrap(&from.seen)
	} else {
		d, _ := AsDense(s.X)
		from.values = d.Data
	}
	return from
}

// watch starts to look for changes in dense values, which takes a sweep over them each time.
func (s *source) watch() {
	if s.checksums == nil {
		s.checksums = make([]uint32, (len(s.values)+checksumPiece-1)/checksumPiece)
		s.workers.Run(len(s.checksums), (*checksumJob)(s))
	}
}

type checksumJob source

func (s *checksumJob) Do(task, _ int) {
	piece := s.values[task*checksumPiece : min((task+1)*checksumPiece, len(s.values))]
	if sum := crc32.ChecksumIEEE(unsafe.Slice((*byte)(unsafe.Pointer(&piece[0])), 8*len(piece))); sum != s.checksums[task] {
		s.checksums[task] = sum
		s.differs.Store(true)
	}
}

// changes reports those since the last call.
func (s *source) changes() (labels, values bool) {
	if labels = !slices.Equal(s.spec.Labels, s.labels); labels {
		copy(s.spec.Labels, s.labels)
	}
	if m := s.matrix; m != nil { // whose arrays never change
		values = &m.Ptr[0] != &s.seen.Ptr[0] || unsafe.SliceData(m.Val) != unsafe.SliceData(s.seen.Val)
		s.seen = *m
		return labels, values
	}
	s.differs.Store(false)
	s.workers.Run(len(s.checksums), (*checksumJob)(s))
	return labels, s.differs.Load()
}

type cpuFollower struct {
	*cpuPass
	source  *source
	inPlace engine // takes over from a sparse layout of dense data
}

// Roughen precedes the study for a preconditioner, which also has to learn of changes.
func (f *cpuFollower) Roughen() {
	f.source.watch()
	f.cpuPass.Roughen()
}

func (f *cpuFollower) Refresh() (labels, values bool) {
	if labels, values = f.source.changes(); labels {
		copy(f.labels, f.source.labels)
	}
	if !values {
		return labels, false
	}
	switch e := f.engine.(type) {
	case *dense[float64]:
		if e.reload(f.spec.X); f.rough != nil {
			f.rough.(*dense[float32]).reload(f.spec.X)
		}
	case *tiled[float64]:
		if f.rough = nil; f.inPlace == nil {
			e.replace(&f.source.seen)
		} else {
			f.engine = f.inPlace
			f.engine.(*dense[float64]).reload(f.spec.X)
		}
	}
	return labels, true
}

type deviceFollower struct {
	Pass
	source *source
	device Device
	err    error // of opening the device again
}

// open keeps the last pass if it fails.
func (f *deviceFollower) open() error {
	p, err := f.device.Open(f.source.spec, f.source.workers)
	if err != nil {
		return err
	}
	if p, f.Pass = f.Pass, p; p != nil {
		return errors.Join(p.Err(), p.Close())
	}
	return nil
}

func (f *deviceFollower) Refresh() (labels, values bool) {
	if labels, values = f.source.changes(); (labels || values) && f.err == nil {
		f.err = f.open()
	}
	return labels, values
}

func (f *deviceFollower) Now() time.Time { return Now(f.Pass) }

func (f *deviceFollower) Err() error { return cmp.Or(f.Pass.Err(), f.err) }
