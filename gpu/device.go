//go:build opencl && cgo

package gpu

/*
#include "opencl.h"

static cl_context_properties platform_property(cl_platform_id id) { return (cl_context_properties)id; }
*/
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/signals"
)

var errClosed = errors.New("gpu: the device or the task is closed")

// A Device is an open OpenCL device, and a tasks.Device. Several tasks may use
// it at the same time, but none while it is being closed.
type Device struct {
	candidate
	context C.cl_context  // nil once closed
	held    atomic.Uint64 // bytes in all buffers

	mu       sync.Mutex
	programs map[bool]*program // by whether they are in float32
	queues   map[*queue]bool   // those that are open
}

// Open opens the device with the given [Info.Index]. An index of −1 means the
// first GPU, or else the first device.
func Open(index int) (*Device, error) {
	found, err := discover()
	if err != nil {
		return nil, err
	}
	if index == -1 {
		index = max(0, slices.IndexFunc(found, func(c candidate) bool { return c.info.Kind == "GPU" }))
	}
	if index < 0 || index >= len(found) {
		return nil, fmt.Errorf("gpu: there is no device %d; the devices are numbered 0 to %d", index, len(found)-1)
	}
	defer signals.Save().Restore()
	c := found[index]
	properties := []C.cl_context_properties{C.CL_CONTEXT_PLATFORM, C.platform_property(c.platform), 0}
	var code C.cl_int
	context := C.clCreateContext(&properties[0], 1, &c.id, nil, nil, &code)
	if err := check("clCreateContext", code); err != nil {
		return nil, err
	}
	return &Device{candidate: c, context: context, programs: map[bool]*program{}, queues: map[*queue]bool{}}, nil
}

// Info describes the device.
func (d *Device) Info() Info { return d.info }

// Open uploads a data set. The learning tasks call it.
func (d *Device) Open(s pass.Spec, _ *pool.Pool) (pass.Pass, error) {
	q, err := d.newQueue(s.Float32)
	if err != nil {
		return nil, err
	}
	var p pass.Pass
	if s.Float32 {
		p = newPass[float32](q, s)
	} else {
		p = newPass[float64](q, s)
	}
	if err := q.Err(); err != nil {
		return nil, errors.Join(err, q.Close())
	}
	return p, nil
}

// newQueue builds the kernels if this is the first use of their precision.
func (d *Device) newQueue(single bool) (*queue, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.context == nil:
		return nil, errClosed
	case !single && !d.info.Float64:
		return nil, fmt.Errorf("%w (%s)", ErrNoFloat64, d.info.Name)
	case d.programs[single] == nil:
		p, err := d.fit(source, single)
		if err != nil {
			return nil, err
		}
		d.programs[single] = p
	}
	q := &queue{device: d, tile: d.programs[single].tile}
	q.start(d.programs[single])
	d.queues[q] = true
	return q, nil
}

// Close releases the device and all that tasks still hold on it.
func (d *Device) Close() (err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for q := range d.queues {
		err = errors.Join(err, q.release())
	}
	for _, p := range d.programs {
		err = errors.Join(err, p.release())
	}
	clear(d.programs)
	if d.context != nil {
		err = errors.Join(err, check("clReleaseContext", C.clReleaseContext(d.context)))
		d.context = nil
	}
	return err
}
