//go:build opencl && cgo

package gpu

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lancbio/lancbio/internal/testkit/passtest"
)

// BenchmarkHessVec also reports the CPU time of the calling thread, which no
// device can shorten.
func BenchmarkHessVec(b *testing.B) {
	table := func(classes int) passtest.Scenario {
		return passtest.Scenario{Rows: 200000, Cols: 50, Classes: classes, Density: 1, Bias: true, Scaled: true}
	}
	for _, c := range []struct {
		name string
		passtest.Scenario
	}{
		{"text", passtest.Scenario{Rows: 11314, Cols: 130107, Classes: 20, Density: 0.0012}},
		{"table", table(2)},
		{"table", table(4)},
		{"table", table(8)},
		{"table", table(16)},
		{"images", passtest.Scenario{Rows: 10000, Cols: 784, Classes: 2, Density: 1, Bias: true}},
	} {
		for _, bits := range []int{64, 32} {
			b.Run(fmt.Sprintf("%s/classes=%d/float%d", c.name, c.Classes, bits), func(b *testing.B) {
				c.Float32 = bits == 32
				in := c.Build(b)
				p, dst := openPass(b, openDevice(b), in.Spec), make([]float64, len(in.W))
				p.Weigh(in.Weights)
				p.Loss(nil, in.W, in.Ridge)
				p.HessVec(dst, in.V, in.Ridge) // a driver may compile at the first launch
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				start := threadMilliseconds(b)
				for b.Loop() {
					p.HessVec(dst, in.V, in.Ridge)
				}
				b.ReportMetric((threadMilliseconds(b)-start)/float64(b.N), "host-ms/op")
				require.NoError(b, p.Err())
			})
		}
	}
}

func threadMilliseconds(b *testing.B) float64 {
	var t unix.Timespec
	require.NoError(b, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t))
	return float64(t.Nano()) / 1e6
}
