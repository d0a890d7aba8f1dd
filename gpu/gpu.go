// Package gpu runs the data passes of the learning tasks on an OpenCL device.
//
// It needs cgo, the OpenCL 1.2 headers and loader, and the build tag opencl.
// In any other build [Devices] and [Open] return [ErrUnavailable].
//
// Give a [Device] to tasks.Config or classify.Options, and every method works
// unchanged. The data is uploaded once. A pass sends one matrix of weights and
// receives another; what belongs to a row stays on the device. Sums are taken
// in a fixed order, so a run repeats bit for bit on the same device and driver.
//
// The device computes X·W, the softmax and Xᵀ·Z in the data's precision, and the penalty
// and the shift and scale of features in float64 if it has that. Dense data with up to 8
// classes is not padded, and with more is multiplied in tiles. Sparse data is stored as
// CSR twice, once transposed, if that takes less memory: below a density of 1/3 in float64,
// and 1/4 in float32. Tiles are halved until every kernel fits the device, and rows are
// split over as many buffers as they need. A pass allocates no Go memory.
//
// Some drivers replace the process's signal handlers as they load or compile.
// This package puts the earlier ones back.
package gpu

import (
	"errors"

	"github.com/lancbio/lancbio/internal/pass"
)

var (
	// ErrUnavailable means that the build has no OpenCL, or the machine no device.
	ErrUnavailable = errors.New("gpu: OpenCL is not available")
	// ErrNoFloat64 means that a task in float64 was given a device without it.
	ErrNoFloat64 = errors.New("gpu: the device has no float64")
)

// Info describes a device.
type Info struct {
	Index          int // for Open
	Platform, Name string
	Kind           string // "GPU", "CPU", "accelerator" or "other"
	Float64        bool
	Memory         uint64 // in bytes
}

var _ pass.Device = (*Device)(nil)
