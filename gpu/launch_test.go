//go:build opencl && cgo

package gpu

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit/passtest"
)

// observed opens a pass that shows each of its launches to observe.
func observed(t *testing.T, d *Device, in passtest.Instance, observe func(k kernel, first int, g grid)) *devicePass[float64] {
	p := openPass(t, d, in.Spec).(*devicePass[float64])
	p.observe = observe
	return p
}

func TestWhereLaunchesAreCutChangesNoBit(t *testing.T) {
	d, cut := openDevice(t), map[kernel]bool{}
	for _, s := range []passtest.Scenario{
		{Rows: 600, Cols: 300, Classes: 2, Density: 1, Bias: true, Scaled: true},
		{Rows: 140, Cols: 20, Classes: 260, Density: 1, Scaled: true},
		{Rows: 1500, Cols: 30, Classes: 19, Density: 0.2, Bias: true}, // long columns
		{Rows: 9, Cols: 1500, Classes: 3, Density: 0.2},               // long rows
	} {
		in := s.Build(t)
		run := func(work int) passtest.Results {
			d.limits.work = work
			p, r := observed(t, d, in, func(k kernel, first int, g grid) {
				cut[k] = cut[k] || first > 0
				if g.groups > 1 {
					assert.LessOrEqual(t, g.groups*g.steps*maxTile*maxTile, work, kernelNames[k])
				}
			}), in.NewResults()
			p.Window(1, s.Rows-2)
			in.Run(p, r)
			require.NoError(t, p.Err())
			return r
		}
		want := run(maxWork)
		for _, work := range []int{1, 30_000, 1_000_000} {
			assert.Equal(t, want, run(work), "%+v in launches of %d steps", s, work)
		}
	}
	for k, name := range kernelNames {
		assert.True(t, cut[kernel(k)], "%s was never cut", name)
	}
}

// However long a row or a column is, an item takes a bounded piece of it.
func TestLongSumsAreTakenInPieces(t *testing.T) {
	d := openDevice(t)
	for _, s := range []passtest.Scenario{
		{Rows: 3, Cols: 9000, Classes: 4, Density: 1},
		{Rows: 3, Cols: 2100, Classes: 9, Density: 1, Bias: true},
		{Rows: 17000, Cols: 6, Classes: 9, Density: 0.05, Bias: true},
	} {
		in, most := s.Build(t), 0
		in.Check(t, observed(t, d, in, func(_ kernel, _ int, g grid) { most = max(most, g.steps) }))
		assert.Equal(t, maxSteps, most, "%+v", s)
	}
}

func TestKernelsInPieces(t *testing.T) {
	d := openDevice(t)
	d.limits.group, d.limits.work, d.limits.steps = 16, 200, 4
	for _, s := range []passtest.Scenario{
		{Rows: 21, Cols: 35, Classes: 2, Density: 1, Bias: true},
		{Rows: 21, Cols: 9, Classes: 9, Density: 1, Scaled: true},
		{Rows: 90, Cols: 12, Classes: 3, Density: 0.2, Bias: true},
		{Rows: 5, Cols: 170, Classes: 5, Density: 0.2},
	} {
		in := s.Build(t)
		in.Check(t, observed(t, d, in, func(k kernel, _ int, g grid) {
			switch k {
			case denseForward, denseBackward, fewForward, fewBackward, addParts, longRows:
				assert.LessOrEqual(t, g.steps, d.limits.steps, kernelNames[k])
			}
		}))
	}
}
