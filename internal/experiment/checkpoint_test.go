package experiment

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

// flat is the workload f = g = (y − 1)², on which x has no effect.
type flat struct{}

func (flat) describe() string { return "flat" }

func (f flat) draw(uint64) (opener, error) {
	return func(form) (instance, error) { return instance{problem: f}, nil }, nil
}

func (flat) Dims() (nx, ny int) { return 1, 1 }

func (f flat) Upper(gradX, gradY, x, y []float64) float64 {
	clear(gradX)
	return f.Lower(gradY, x, y)
}

func (flat) Lower(gradY, _, y []float64) float64 {
	if gradY != nil {
		gradY[0] = 2 * (y[0] - 1)
	}
	return (y[0] - 1) * (y[0] - 1)
}

func (f flat) Linearize(_, _ []float64) bilevel.Curvature { return f }
func (flat) MulVec(dst, v []float64)                      { dst[0] = 2 * v[0] }
func (flat) Cross(dst, _ []float64)                       { clear(dst) }

func TestResumeKeepsTheReason(t *testing.T) {
	e, path := &Experiment{work: flat{}}, filepath.Join(t.TempDir(), "saved")
	open := func() *Checkpoint {
		c := NewCheckpoint(Synthetic, "plan")
		c.Path, c.Every, c.Saved = path, time.Hour, func(_ bool, err error) { require.NoError(t, err) }
		return c
	}
	check := func(rec Record, what string) {
		assert.Equal(t, "quasi-newton stalled flat", rec.Solver+" "+rec.Status.String()+" "+rec.Reason.String(), what)
	}
	run := func(c *Checkpoint, iters int) Record {
		rec, err := e.RunSaving(t.Context(), 1, bilevel.Options{Stop: bilevel.Stop{Iters: iters}}, false, c)
		require.NoError(t, err)
		return rec
	}
	c := open()
	check(run(c, 100), "a fresh run")
	second := run(c, 100)

	for what, iters := range map[string]int{"with iterations left": 100, "with none left": second.Stats.Iterations} {
		c = open()
		finished, err := c.Load(path)
		require.NoError(t, err)
		require.Len(t, finished, 1)
		check(finished[0], "a finished run")
		latest := run(c, iters)
		check(latest, what)
		assert.Equal(t, second.Stats.Iterations, latest.Stats.Iterations, what)
	}
}

func TestCheckpointKeepsEveryStatus(t *testing.T) {
	e, path := &Experiment{work: flat{}}, filepath.Join(t.TempDir(), "saved")
	c := NewCheckpoint(Synthetic, "plan")
	c.Path, c.Every, c.Saved = path, time.Hour, func(_ bool, err error) { require.NoError(t, err) }
	for status := range bilevel.Stopped + 1 {
		c.finished = append(c.finished, Record{Status: status})
	}
	_, err := e.RunSaving(t.Context(), 1, bilevel.Options{Observe: func(*bilevel.Solver) error { return bilevel.ErrStop }}, false, c)
	require.NoError(t, err)
	finished, err := NewCheckpoint(Synthetic, "plan").Load(path)
	require.NoError(t, err)
	require.Len(t, finished, int(bilevel.Stopped)+1)
	for status, rec := range finished {
		assert.Equal(t, bilevel.Status(status), rec.Status)
	}
}
