//go:build opencl && cgo

package gpu

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
)

// A device without float64 converts the host's numbers through their bits.
func TestConversionsWithoutFloat64RoundAsGoDoes(t *testing.T) {
	values := []float64{
		0, 5e-324, 1e-60, 0x1p-126, 1 + 0x1p-24, 1 + 0x3p-24, 1 + 0x1p-24 + 0x1p-52, 2 - 0x1p-30,
		math.MaxFloat32, 0x1p128, math.MaxFloat64, math.Inf(1), math.NaN(), math.Float64frombits(0x7ff<<52 | 1),
	}
	rng := testkit.Rand(1)
	for range 500 {
		values = append(values, math.Ldexp(1+rng.Float64(), rng.IntN(250)-125))
	}
	for _, v := range values {
		values = append(values, -v)
	}
	d := openDevice(t)
	d.info.Float64 = false
	in := passtest.Scenario{Rows: 1, Cols: len(values) / 2, Classes: 2, Density: 1, Float32: true}.Build(t)
	p, got := openPass(t, d, in.Spec).(*devicePass[float32]), make([]float64, len(values))
	p.w.send(values, nil)
	p.w.pack()
	p.w.receive(got)
	require.NoError(t, p.Err())
	for i, v := range values {
		want := float64(float32(v))
		assert.True(t, math.Float64bits(want) == math.Float64bits(got[i]) || math.IsNaN(want) && math.IsNaN(got[i]), "%x became %x", v, got[i])
	}
}

// The ridge may be beyond float32, in range or in digits, though the data is in it.
func TestTheRidgeIsInFloat64(t *testing.T) {
	in := passtest.Scenario{Rows: 4, Cols: 3, Classes: 2, Density: 1, Float32: true}.Build(t)
	p, ridge, got := openPass(t, openDevice(t), in.Spec), []float64{1e60, 1e-60, math.Pi}, make([]float64, len(in.W))
	loss, want := p.Loss(got, in.W, ridge), 0.0 // the rows weigh nothing
	for i, w := range in.W {
		assert.Equal(t, ridge[i/2]*w, got[i])
		want += ridge[i/2] * w * w / 2
	}
	assert.InEpsilon(t, want, loss, 1e-15)
}

func TestANilRidgeIsZeroAfterAnother(t *testing.T) {
	in := smallSparse.Build(t)
	p, got := openPass(t, openDevice(t), in.Spec), in.NewResults()
	in.Run(p, got)
	clear(in.Ridge)
	want := in.Reference(0, smallSparse.Rows)
	in.Ridge = nil
	in.Run(p, got)
	assert.InDeltaSlice(t, slices.Concat(want.All()...), slices.Concat(got.All()...), 1e-11)
}

// cgo refuses memory that holds Go pointers, and the driver is given the caller's own slices.
func TestVectorsMayLieBesidePointers(t *testing.T) {
	in := passtest.Scenario{Rows: 4, Cols: 3, Classes: 2, Density: 1}.Build(t)
	caller := &struct {
		name    *string
		w, grad [6]float64
	}{name: new(string), w: [6]float64(in.W)}
	p := openPass(t, openDevice(t), in.Spec)
	p.Loss(caller.grad[:], caller.w[:], []float64{1, 1, 1})
	assert.Equal(t, caller.w, caller.grad)
}
