//go:build opencl && cgo

package gpu

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
)

var (
	smallDense  = passtest.Scenario{Rows: 37, Cols: 18, Classes: 3, Density: 1, Bias: true, Scaled: true}
	smallSparse = passtest.Scenario{Rows: 45, Cols: 40, Classes: 5, Density: 0.12, Bias: true, Scaled: true}
)

// openDevice fails, and does not skip, without a device: the tag asks for one.
func openDevice(t testing.TB) *Device {
	d, err := Open(-1)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, d.Close())
		assert.Zero(t, d.held.Load())
	})
	return d
}

func openPass(t testing.TB, d *Device, s pass.Spec) pass.Pass {
	p, err := d.Open(s, nil)
	require.NoError(t, err)
	return p
}

func TestAgainstDefinitions(t *testing.T) {
	d := openDevice(t)
	for _, s := range append(passtest.Scenarios(),
		passtest.Scenario{Rows: 700, Cols: 5, Classes: 37, Density: 1, Bias: true},
		passtest.Scenario{Rows: 12, Cols: 30, Classes: 300, Density: 0.1, Scaled: true},
	) {
		in := s.Build(t)
		in.Check(t, openPass(t, d, in.Spec))
	}
	for classes := 2; classes <= fewClasses+1; classes++ {
		in := passtest.Scenario{Rows: 150, Cols: 17 * classes, Classes: classes, Density: 1, Bias: classes%2 == 0, Scaled: true}.Build(t)
		in.Check(t, openPass(t, d, in.Spec))
	}
	passtest.HugeLogits(t, func(s pass.Spec) pass.Pass { return openPass(t, d, s) })
}

// The tests named TestKernels are small enough for a simulator, and between them
// run every kernel.
func TestKernelsAtFullSize(t *testing.T) {
	d := openDevice(t)
	t.Log("on", d.Info().Name)
	for _, s := range []passtest.Scenario{
		{Rows: 19, Cols: 17, Classes: 18, Density: 1, Bias: true},
		{Rows: 140, Cols: 2, Classes: 2, Density: 1, Float32: true},
		{Rows: 9, Cols: 70, Classes: 7, Density: 1, Scaled: true},
		{Rows: 260, Cols: 12, Classes: 2, Density: 0.1, Bias: true},    // a long column
		{Rows: 3, Cols: 1500, Classes: 2, Density: 0.2, Float32: true}, // long rows
	} {
		in := s.Build(t)
		in.Check(t, openPass(t, d, in.Spec))
	}
}

func TestKernelsWithinLoweredLimits(t *testing.T) {
	for _, c := range []struct {
		limits limits
		tile   int
	}{
		{limits{group: 20, local: 1 << 14, buffer: 1700, work: maxWork, steps: maxSteps}, 4},
		{limits{group: 256, local: 300, buffer: 1700, work: maxWork, steps: maxSteps}, 2},
		{limits{group: 1, local: 1 << 14, buffer: 1700, work: maxWork, steps: maxSteps}, 1},
	} {
		d := openDevice(t)
		d.limits = c.limits
		for storage, s := range map[string]passtest.Scenario{"*gpu.dense": smallDense, "*gpu.sparse": smallSparse} {
			in := s.Build(t)
			p := openPass(t, d, in.Spec).(*devicePass[float64])
			assert.Equal(t, c.tile, p.tile)
			assert.Greater(t, len(p.slabs), 1)
			assert.Equal(t, storage, fmt.Sprintf("%T", p.slabs[0].matrix))
			in.Check(t, p)
		}
	}
}

// A window may end on, or lie inside, any slab.
func TestWindowsAcrossSlabs(t *testing.T) {
	d := openDevice(t)
	d.limits.buffer = 1700
	for _, s := range []passtest.Scenario{smallDense, smallSparse} {
		in := s.Build(t)
		p, r := openPass(t, d, in.Spec), in.NewResults()
		for lo := range s.Rows {
			hi := min(lo+1+lo%13, s.Rows)
			p.Window(lo, hi)
			in.Run(p, r)
			assert.InDeltaSlice(t, slices.Concat(in.Reference(lo, hi).All()...), slices.Concat(r.All()...), 1e-10)
		}
	}
}

func TestPassesRepeatExactlyAndAllocateNothing(t *testing.T) {
	d := openDevice(t)
	for _, s := range []passtest.Scenario{smallDense, {Rows: 600, Cols: 40, Classes: 5, Density: 0.1, Float32: true}} {
		in := s.Build(t)
		p, want := openPass(t, d, in.Spec), in.NewResults()
		assert.Empty(t, testkit.Allocations(3, func() { in.Run(p, want) }))
		var wg sync.WaitGroup
		for range 3 {
			p, got := openPass(t, d, in.Spec), in.NewResults()
			wg.Go(func() {
				in.Run(p, got)
				assert.Equal(t, want, got)
				assert.NoError(t, p.Close())
			})
		}
		wg.Wait()
	}
}

// With a margin of 20, p[label] rounds to 1 in float32.
func TestWellFittedRowsKeepTheirDigits(t *testing.T) {
	x := dataset.Dense{Rows: 1, Cols: 1, Data: []float64{1}, Stride: 1}
	p := openPass(t, openDevice(t), pass.Spec{Set: dataset.Set{X: x, Labels: []int{0}, Classes: []string{"a", "b"}}, Float32: true})
	got, tiny := make([]float64, 2), math.Exp(-20)
	assert.Zero(t, p.Loss(nil, []float64{20, 0}, nil), "weights start as zeros")
	p.Weigh([]float64{1})
	assert.InEpsilon(t, tiny, p.Loss(got, []float64{20, 0}, nil), 1e-5)
	assert.InEpsilonSlice(t, []float64{-tiny, tiny}, got, 1e-5)
	p.HessVec(got, []float64{1, 0}, nil)
	assert.InEpsilonSlice(t, []float64{tiny, -tiny}, got, 1e-5)
	assert.InEpsilon(t, 2*tiny, p.Curvature(), 1e-5)
}

func TestDevicesAreListedAndChosen(t *testing.T) {
	infos, err := Devices()
	require.NoError(t, err)
	info := openDevice(t).Info()
	assert.Equal(t, infos[info.Index].Name, info.Name)
	assert.NotEmpty(t, info.Platform)
	assert.Positive(t, info.Memory)
	for _, index := range []int{-2, len(infos)} {
		_, err = Open(index)
		assert.ErrorContains(t, err, fmt.Sprint("there is no device ", index))
	}
}

func TestRefusalsHoldNothing(t *testing.T) {
	in := smallDense.Build(t)
	for want, lower := range map[string]func(*Device){
		"allows 400 in one buffer":       func(d *Device) { d.limits.buffer = 400 },
		"does not fit in the 4000 bytes": func(d *Device) { d.info.Memory = 4000 },
		"8 bytes of local memory":        func(d *Device) { d.limits.local = 8 },
		"is closed":                      func(d *Device) { require.NoError(t, d.Close()) },
	} {
		d := openDevice(t)
		lower(d)
		_, err := d.Open(in.Spec, nil)
		assert.ErrorContains(t, err, want)
		assert.Zero(t, d.held.Load())
		assert.Empty(t, d.queues)
	}
}

func TestKernelsWithoutFloat64(t *testing.T) {
	d, in := openDevice(t), smallDense.Build(t)
	d.info.Float64 = false
	_, err := d.Open(in.Spec, nil)
	assert.ErrorIs(t, err, ErrNoFloat64)
	in.Float32 = true
	in.Check(t, openPass(t, d, in.Spec))
}

func TestBuildFailureShowsTheLog(t *testing.T) {
	_, err := openDevice(t).fit("kernel void broken(global int *a) { *a = undeclared_name; }", true)
	assert.ErrorContains(t, err, "clBuildProgram: CL_BUILD_PROGRAM_FAILURE")
	assert.ErrorContains(t, err, "undeclared_name")
}

func TestFailuresStickAndSpoilResults(t *testing.T) {
	in := smallDense.Build(t)
	for want, fail := range map[string]func(*devicePass[float64]){
		"clEnqueueWriteBuffer: CL_INVALID_VALUE":          func(p *devicePass[float64]) { write(p.queue, p.sums, 0, p.stage) },
		"clEnqueueReadBuffer: CL_INVALID_VALUE":           func(p *devicePass[float64]) { read(p.queue, p.stage, p.sums, 0) },
		"clSetKernelArg softmax: CL_INVALID_ARG_SIZE":     func(p *devicePass[float64]) { p.run(softmax, grid{1, 1}, nil, 0) },
		"NDRangeKernel long_rows: CL_INVALID_KERNEL_ARGS": func(p *devicePass[float64]) { p.run(longRows, grid{1, 1}, nil) },
		"task is closed":        func(p *devicePass[float64]) { require.NoError(t, p.Close()) },
		"device or the task is": func(p *devicePass[float64]) { require.NoError(t, p.device.Close()) },
	} {
		d := openDevice(t)
		p, r, energies := openPass(t, d, in.Spec).(*devicePass[float64]), in.NewResults(), make([]float64, len(in.Ridge))
		in.Run(p, r)
		fail(p)
		in.Run(p, r)
		all := append(slices.Concat(r.All()...), p.Energies(energies))
		assert.False(t, slices.ContainsFunc(append(all, energies...), func(v float64) bool { return !math.IsNaN(v) }), want)
		assert.NoError(t, p.Close())
		assert.ErrorContains(t, p.Err(), want)
		assert.Zero(t, d.held.Load())
	}
}
