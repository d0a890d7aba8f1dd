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
