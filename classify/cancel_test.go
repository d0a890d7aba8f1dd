package classify

import (
	"context"
	"fmt"
	"iter"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/watch"
)

// A meter is a context that counts the rows read between two looks at it, and ends
// at a given look. It is also a Device, whose passes read all their rows.
type meter struct {
	context.Context
	polls, endAt   int
	since, longest int
	late           int // the rows read after the end
}

func (m *meter) Err() error {
	if m.polls, m.since = m.polls+1, 0; m.polls >= m.endAt {
		return context.Canceled
	}
	return nil
}

func (m *meter) read(rows int) {
	m.since += rows
	if m.longest = max(m.longest, m.since); m.polls >= m.endAt {
		m.late += rows
	}
}

type meteredMatrix struct {
	dataset.Matrix
	*meter
}

func (x meteredMatrix) Row(i int) iter.Seq2[int, float64] {
	x.read(1)
	return x.Matrix.Row(i)
}

func (m *meter) Open(s pass.Spec, workers *pool.Pool) (pass.Pass, error) {
	if x, ok := s.X.(meteredMatrix); ok {
		s.X = x.Matrix
	}
	m.read(len(s.Labels))
	return meteredPass{pass.New(s, workers), m, len(s.Labels)}, nil
}

type meteredPass struct {
	pass.Pass
	meter *meter
	rows  int
}

func (p meteredPass) Loss(grad, w, ridge []float64) float64 {
	p.meter.read(p.rows)
	return p.Pass.Loss(grad, w, ridge)
}

func (p meteredPass) Regrade(grad, w, ridge []float64) {
	p.meter.read(p.rows)
	p.Pass.Regrade(grad, w, ridge)
}

func (p meteredPass) HessVec(dst, v, ridge []float64) {
	p.meter.read(p.rows)
	p.Pass.HessVec(dst, v, ridge)
}

func (p meteredPass) Slopes(dst, v []float64) {
	p.meter.read(p.rows)
	p.Pass.Slopes(dst, v)
}

func (p meteredPass) Energies(dst []float64) float64 {
	p.meter.read(p.rows)
	return p.Pass.Energies(dst)
}

func TestJobsLookAtTheContextWithinAPass(t *testing.T) {
	const rows, more = 60, 20
	for name, job := range map[string]func(m *meter, a, b dataset.Set, o Options) (bool, error){
		"clean": func(m *meter, a, b dataset.Set, o Options) (bool, error) {
			r, err := Clean(m, a, b, o)
			return r != nil, err
		},
		"tune": func(m *meter, a, b dataset.Set, o Options) (bool, error) {
			r, err := Tune(m, a, b, o)
			return r != nil, err
		},
		"tune with a split": func(m *meter, a, _ dataset.Set, o Options) (bool, error) {
			r, err := Tune(m, a, dataset.Set{}, o)
			return r != nil, err
		},
	} {
		// The CPU's passes are not counted, but its copies are, and go row by row.
		for onDevice, limit := range map[bool]int{false: 1, true: rows + more} {
			run := func(endAt int) (m *meter, done bool, err error) {
				m = &meter{Context: t.Context(), endAt: endAt}
				a, b, o := clusters(rows, 6, 3, 2, 1), clusters(more, 6, 3, 2, 2), Options{}
				if a.X, b.X = (meteredMatrix{a.X, m}), (meteredMatrix{b.X, m}); onDevice {
					o.Device = m
				}
				done, err = job(m, a, b, o)
				return m, done, err
			}
			whole, _, err := run(1 << 30)
			require.NoError(t, err, name)
			assert.LessOrEqual(t, whole.longest, limit, name)
			assert.Positive(t, whole.longest, name)
			for endAt := whole.polls; endAt > 0; endAt -= 1 + endAt/8 {
				m, done, err := run(endAt)
				require.ErrorIs(t, err, context.Canceled, "%s, look %d", name, endAt)
				assert.False(t, done, name)
				assert.Zero(t, m.late, "%s, look %d", name, endAt)
			}
		}
	}
}

func TestScreeningVouchesOnlyForFiniteRows(t *testing.T) {
	const cols, rows = 63, minViewed/63 + 1
	d := dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, rows*cols)}
	s := dataset.Set{X: d, Labels: make([]int, rows), Classes: []string{"a", "b"}}
	workers := pool.New(3)
	defer workers.Close()
	vouches := func(ctx context.Context) bool { return watch.Finite((&watcher{ctx: ctx}).screened(s, workers).X) }
	assert.True(t, vouches(t.Context()))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.False(t, vouches(ended))
	for at, bad := range map[int]float64{0: math.NaN(), 1 << 16: math.Inf(1), rows*cols - 1: math.Inf(-1)} {
		d.Data[at] = bad
		_, err := Tune(t.Context(), s, dataset.Set{}, Options{Workers: 3})
		assert.ErrorContains(t, err, fmt.Sprintf("row %d, column %d: the value %v is not finite", at/cols, at%cols, bad))
		d.Data[at] = 0
	}
	d.Data[7] = 1e200 // whose square overflows
	assert.NoError(t, (&watcher{ctx: t.Context()}).screened(s, workers).Validate())

	const entries = 2<<16 + 1
	m := &kernel.CSR[float64]{Cols: 1, Ptr: make([]int, entries+1), Idx: make([]int32, entries), Val: make([]float64, entries)}
	for i := range m.Ptr {
		m.Ptr[i] = i
	}
	s.X, s.Labels = rawcsr.Wrap(m), make([]int, entries)
	assert.True(t, vouches(t.Context()))
	m.Val[entries-1] = math.NaN()
	assert.False(t, vouches(t.Context()))
}
