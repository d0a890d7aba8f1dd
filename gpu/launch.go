//go:build opencl && cgo

package gpu

/*
// These calls neither keep a pointer nor call Go, so their arguments can stay on the stack.
#cgo noescape clSetKernelArg
#cgo nocallback clSetKernelArg
#cgo noescape clEnqueueNDRangeKernel
#cgo nocallback clEnqueueNDRangeKernel
#include "opencl.h"
*/
import "C"

import "unsafe"

// A system resets a GPU that drives a display if one launch holds it for some
// seconds, so launches are bounded. Work is counted in steps: a step is one turn
// of one item's inner loop, which is a multiply-add and its loads.
const (
	// maxWork bounds the steps of a launch. If every step fetched a cache line of
	// its own at 10 GB/s, they would take under a second. Work-groups are
	// independent, so where launches are cut changes no bit.
	maxWork = 1 << 27
	// maxSteps bounds an item's steps in a product, so that a launch has room for
	// hundreds of work-groups. Longer sums are taken in pieces.
	maxSteps = 1 << 10
)

// A grid is the work-groups of a kernel, and the most steps that an item takes.
type grid struct{ groups, steps int }

// items returns a grid with at least n items.
func (q *queue) items(n, steps int) grid { return grid{cover(n, q.group()), steps} }

// flag returns a kernel's argument for a truth value.
func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}

// run enqueues a kernel, in as many launches as its work needs.
func (q *queue) run(k kernel, g grid, arrays buffers, numbers ...int) {
	q.bind(k, arrays, numbers...)
	for first := 0; first < g.groups && q.err == nil; {
		first = q.launch(k, first, g)
	}
}

// bind sets the arguments of a kernel, which are arrays and then numbers.
func (q *queue) bind(k kernel, arrays buffers, numbers ...int) {
	if q.err != nil {
		return
	}
	code := C.cl_int(C.CL_SUCCESS)
	for i := 0; i < len(arrays) && code == C.CL_SUCCESS; i++ {
		v := arrays[i].handle
		code = C.clSetKernelArg(q.kernels[k], C.cl_uint(i), C.sizeof_cl_mem, unsafe.Pointer(&v))
	}
	for i := 0; i < len(numbers) && code == C.CL_SUCCESS; i++ {
		v := C.cl_int(numbers[i])
		code = C.clSetKernelArg(q.kernels[k], C.cl_uint(len(arrays)+i), C.sizeof_cl_int, unsafe.Pointer(&v))
	}
	if code != C.CL_SUCCESS {
		q.err = check("clSetKernelArg "+kernelNames[k], code)
	}
}

// launch enqueues as many groups of g, from first on, as the bound allows, and
// at least one. It returns the first that is left. q must not have failed.
func (q *queue) launch(k kernel, first int, g grid) (next int) {
	bound := q.device.limits.work / q.group()
	g.groups = min(g.groups-first, max(1, bound/g.steps))
	// A driver may submit waiting launches as one, and the watchdog would time them as one.
	if q.waiting += g.groups * g.steps; q.waiting > bound {
		q.waiting, q.err = g.groups*g.steps, check("clFlush", C.clFlush(q.handle))
	}
	local := C.size_t(q.group())
	offset, global := C.size_t(first)*local, C.size_t(g.groups)*local
	if code := C.clEnqueueNDRangeKernel(q.handle, q.kernels[k], 1, &offset, &global, &local, 0, nil, nil); code != C.CL_SUCCESS {
		q.err = check("clEnqueueNDRangeKernel "+kernelNames[k], code)
	}
	if q.observe != nil {
		q.observe(k, first, g)
	}
	return first + g.groups
}
