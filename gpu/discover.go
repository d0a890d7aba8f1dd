//go:build opencl && cgo

package gpu

/*
#cgo CFLAGS: -DCL_TARGET_OPENCL_VERSION=120 -DCL_SILENCE_DEPRECATION
#cgo !darwin LDFLAGS: -lOpenCL
#cgo darwin LDFLAGS: -framework OpenCL
#include "opencl.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/lancbio/lancbio/internal/signals"
)

// limits are the bounds within which a device is used.
type limits struct {
	group  int    // items in a work-group
	local  uint64 // bytes of local memory
	buffer int    // bytes in one buffer
	work   int    // steps in one launch
	steps  int    // steps of one item in a product
}

// A candidate is a device that has been found but not opened.
type candidate struct {
	info     Info
	limits   limits
	platform C.cl_platform_id
	id       C.cl_device_id
}

// discovery serialises the search for devices, during which drivers start up.
var discovery sync.Mutex

// discover returns the devices of every platform that answers. The failure of a
// platform is an error only if no device is left.
func discover() (found []candidate, err error) {
	discovery.Lock()
	defer discovery.Unlock()
	defer signals.Save().Restore()
	platforms, err := list("clGetPlatformIDs", func(n C.cl_uint, ids *C.cl_platform_id, count *C.cl_uint) C.cl_int {
		return C.clGetPlatformIDs(n, ids, count)
	})
	for _, platform := range platforms {
		ids, failure := list("clGetDeviceIDs", func(n C.cl_uint, ids *C.cl_device_id, count *C.cl_uint) C.cl_int {
			return C.clGetDeviceIDs(platform, C.CL_DEVICE_TYPE_ALL, n, ids, count)
		})
		err = errors.Join(err, failure)
		for _, id := range ids {
			c := candidate{info: Info{Index: len(found)}, platform: platform, id: id}
			if failure := c.describe(); failure != nil {
				err = errors.Join(err, failure)
				continue
			}
			found = append(found, c)
		}
	}
	if len(found) == 0 {
		return nil, errors.Join(fmt.Errorf("%w: no device was found; install the device's OpenCL driver", ErrUnavailable), err)
	}
	return found, nil
}

// list asks how many handles there are, and then for them.
func list[Handle C.cl_platform_id | C.cl_device_id](call string, get func(C.cl_uint, *Handle, *C.cl_uint) C.cl_int) ([]Handle, error) {
	var n C.cl_uint
	if err := check(call, get(0, nil, &n)); err != nil || n == 0 {
		return nil, err
	}
	handles := make([]Handle, n)
	if err := check(call, get(n, &handles[0], nil)); err != nil {
		return nil, err
	}
	return handles, nil
}

// A getter is one of the clGet…Info calls, bound to an object.
type getter func(name C.cl_uint, size C.size_t, value unsafe.Pointer, needed *C.size_t) C.cl_int

// An inquiry reads the properties of an object, and keeps the first error.
type inquiry struct {
	call string
	get  getter
	err  error
}

// values returns a property as an array, with a zero after its end.
func values[T byte | ~uint32 | ~uint64](q *inquiry, name C.cl_uint) []T {
	var size C.size_t
	if q.err == nil {
		q.err = check(q.call, q.get(name, 0, nil, &size))
	}
	v := make([]T, uintptr(size)/unsafe.Sizeof(T(0))+1)
	if q.err == nil && size > 0 {
		q.err = check(q.call, q.get(name, size, unsafe.Pointer(&v[0]), nil))
	}
	return v
}

func (q *inquiry) text(name C.cl_uint) string {
	return strings.Trim(string(values[byte](q, name)), "\x00 \n")
}

func (q *inquiry) ulong(name C.cl_uint) uint64 { return uint64(values[C.cl_ulong](q, name)[0]) }

func (q *inquiry) size(name C.cl_uint) int {
	return int(min(values[C.size_t](q, name)[0], math.MaxInt32))
}

func (c *candidate) describe() error {
	p := inquiry{call: "clGetPlatformInfo", get: func(name C.cl_uint, size C.size_t, value unsafe.Pointer, needed *C.size_t) C.cl_int {
		return C.clGetPlatformInfo(c.platform, name, size, value, needed)
	}}
	d := inquiry{call: "clGetDeviceInfo", get: func(name C.cl_uint, size C.size_t, value unsafe.Pointer, needed *C.size_t) C.cl_int {
		return C.clGetDeviceInfo(c.id, name, size, value, needed)
	}}
	c.info.Platform, c.info.Name = p.text(C.CL_PLATFORM_NAME), d.text(C.CL_DEVICE_NAME)
	switch kind := d.ulong(C.CL_DEVICE_TYPE); {
	case kind&C.CL_DEVICE_TYPE_GPU != 0:
		c.info.Kind = "GPU"
	case kind&C.CL_DEVICE_TYPE_CPU != 0:
		c.info.Kind = "CPU"
	case kind&C.CL_DEVICE_TYPE_ACCELERATOR != 0:
		c.info.Kind = "accelerator"
	default:
		c.info.Kind = "other"
	}
	c.info.Float64 = slices.Contains(strings.Fields(d.text(C.CL_DEVICE_EXTENSIONS)), "cl_khr_fp64")
	c.info.Memory = d.ulong(C.CL_DEVICE_GLOBAL_MEM_SIZE)
	c.limits = limits{
		group: min(d.size(C.CL_DEVICE_MAX_WORK_GROUP_SIZE), d.size(C.CL_DEVICE_MAX_WORK_ITEM_SIZES)),
		local: d.ulong(C.CL_DEVICE_LOCAL_MEM_SIZE),
		// The kernels index with 32 bits.
		buffer: int(min(d.ulong(C.CL_DEVICE_MAX_MEM_ALLOC_SIZE), math.MaxInt32)),
		work:   maxWork,
		steps:  maxSteps,
	}
	return errors.Join(p.err, d.err)
}

// Devices lists the devices of every OpenCL platform.
func Devices() ([]Info, error) {
	found, err := discover()
	var infos []Info
	for _, c := range found {
		infos = append(infos, c.info)
	}
	return infos, err
}
