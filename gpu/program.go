//go:build opencl && cgo

package gpu

/*
#include <stdlib.h>
#include "opencl.h"
*/
import "C"

import (
	_ "embed"
	"errors"
	"fmt"
	"unsafe"

	"github.com/lancbio/lancbio/internal/signals"
)

var (
	//go:embed kernels/common.cl
	commonSource string
	//go:embed kernels/dense.cl
	denseSource string
	//go:embed kernels/few.cl
	fewSource string
	//go:embed kernels/sparse.cl
	sparseSource string
	//go:embed kernels/softmax.cl
	softmaxSource string
	//go:embed kernels/weights.cl
	weightsSource string

	source = commonSource + denseSource + fewSource + sparseSource + softmaxSource + weightsSource
)

// A kernel indexes kernelNames.
type kernel int

const (
	denseForward kernel = iota
	denseBackward
	addParts
	fewForward
	fewBackward
	shortRows
	longRows
	softmax
	residuals
	curvatures
	spreads
	weightedSum
	shiftSums
	packFeatures
	packOffsets
	unpack
	penaltySums
)

var kernelNames = [...]string{
	denseForward: "dense_forward", denseBackward: "dense_backward", addParts: "add_parts",
	fewForward: "few_forward", fewBackward: "few_backward",
	shortRows: "short_rows", longRows: "long_rows",
	softmax: "softmax", residuals: "residuals", curvatures: "curvatures", spreads: "spreads", weightedSum: "weighted_sum",
	shiftSums: "shift_sums", packFeatures: "pack_features", packOffsets: "pack_offsets", unpack: "unpack", penaltySums: "penalty_sums",
}

// maxTile makes work-groups of 256 items, a size that GPUs commonly allow.
const maxTile = 16

// A program is the kernels, built for work-groups of tile² items.
type program struct {
	handle C.cl_program
	tile   int
}

// fit builds the kernels with the largest tile that the device can run. What a
// kernel needs is known only once it is built, so this may take several tries.
func (d *Device) fit(text string, single bool) (*program, error) {
	defer signals.Save().Restore()
	element, options := 8, "-D FLOAT64"
	if single {
		element, options = 4, "-cl-denorms-are-zero"
	}
	if d.info.Float64 {
		options += " -D HAS_FLOAT64"
	}
	for tile := maxTile; tile > 0; tile /= 2 {
		// few_forward has the most in local memory: a sum for each item and class.
		if tile*tile > d.limits.group || uint64(tile*tile*fewClasses*element) > d.limits.local {
			continue
		}
		p, err := d.build(text, tile, options)
		if err != nil {
			return nil, err
		}
		fits, err := d.runs(p)
		if fits && err == nil {
			return p, nil
		}
		if err := errors.Join(err, p.release()); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("gpu: the kernels do not fit %s, with its work-groups of %d and %d bytes of local memory",
		d.info.Name, d.limits.group, d.limits.local)
}

func (d *Device) build(text string, tile int, options string) (*program, error) {
	cText, cOptions := C.CString(text), C.CString(fmt.Sprintf("-cl-std=CL1.2 -D TILE=%d -D FEW=%d %s", tile, fewClasses, options))
	defer C.free(unsafe.Pointer(cText))
	defer C.free(unsafe.Pointer(cOptions))
	var code C.cl_int
	p := &program{C.clCreateProgramWithSource(d.context, 1, &cText, nil, &code), tile}
	if err := check("clCreateProgramWithSource", code); err != nil {
		return nil, err
	}
	id := d.id
	if err := check("clBuildProgram", C.clBuildProgram(p.handle, 1, &id, cOptions, nil, nil)); err != nil {
		q := inquiry{call: "clGetProgramBuildInfo", get: func(name C.cl_uint, size C.size_t, value unsafe.Pointer, needed *C.size_t) C.cl_int {
			return C.clGetProgramBuildInfo(p.handle, id, name, size, value, needed)
		}}
		err = fmt.Errorf("%w; the build log of %s:\n%s", err, d.info.Name, q.text(C.CL_PROGRAM_BUILD_LOG))
		return nil, errors.Join(err, q.err, p.release())
	}
	return p, nil
}

// runs reports whether every kernel of p is within the device's limits.
func (d *Device) runs(p *program) (bool, error) {
	for k := range kernelNames {
		handle, err := p.newKernel(kernel(k))
		if err != nil {
			return false, err
		}
		q := inquiry{call: "clGetKernelWorkGroupInfo", get: func(name C.cl_uint, size C.size_t, value unsafe.Pointer, needed *C.size_t) C.cl_int {
			return C.clGetKernelWorkGroupInfo(handle, d.id, name, size, value, needed)
		}}
		fits := q.size(C.CL_KERNEL_WORK_GROUP_SIZE) >= p.tile*p.tile && q.ulong(C.CL_KERNEL_LOCAL_MEM_SIZE) <= d.limits.local
		if err := errors.Join(q.err, check("clReleaseKernel", C.clReleaseKernel(handle))); err != nil || !fits {
			return false, err
		}
	}
	return true, nil
}

func (p *program) newKernel(k kernel) (C.cl_kernel, error) {
	name := C.CString(kernelNames[k])
	defer C.free(unsafe.Pointer(name))
	var code C.cl_int
	handle := C.clCreateKernel(p.handle, name, &code)
	return handle, check("clCreateKernel "+kernelNames[k], code)
}

func (p *program) release() error { return check("clReleaseProgram", C.clReleaseProgram(p.handle)) }
