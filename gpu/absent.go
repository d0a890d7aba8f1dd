//go:build !opencl || !cgo

package gpu

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

var errNotBuilt = fmt.Errorf("%w in this build: build with cgo and -tags opencl", ErrUnavailable)

// A Device is an open OpenCL device, and a tasks.Device. This build has none.
type Device struct{}

// Devices lists the devices of every OpenCL platform.
func Devices() ([]Info, error) { return nil, errNotBuilt }

// Open opens the device with the given [Info.Index]. An index of −1 means the
// first GPU, or else the first device.
func Open(index int) (*Device, error) { return nil, errNotBuilt }

// Info describes the device.
func (*Device) Info() Info { return Info{} }

// Open uploads a data set. The learning tasks call it.
func (*Device) Open(pass.Spec, *pool.Pool) (pass.Pass, error) { return nil, errNotBuilt }

// Close releases the device and all that tasks still hold on it.
func (*Device) Close() error { return nil }
