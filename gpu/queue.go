//go:build opencl && cgo

package gpu

// #include "opencl.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"unsafe"
)

type (
	// A buffer is an array on the device.
	buffer struct{ handle C.cl_mem }
	// buffers are the leading arguments of a kernel.
	buffers []buffer
	// An element is what a buffer holds.
	element interface{ float | int32 }
	float   interface{ float32 | float64 }
)

// A queue runs the commands of one pass in order, and owns its buffers. It has
// its own kernel objects, because they hold their arguments. After the first
// failure it does nothing, so callers check once, at the end.
//
// Every transfer blocks, so OpenCL holds no Go pointer after a call.
type queue struct {
	device  *Device
	tile    int
	handle  C.cl_command_queue
	kernels [len(kernelNames)]C.cl_kernel
	owned   buffers
	bytes   uint64 // in the owned buffers
	waiting int    // steps of one item of each group that was enqueued since the last flush
	err     error

	observe func(k kernel, first int, g grid) // if not nil, sees each launch
}

func (q *queue) start(p *program) {
	var code C.cl_int
	q.handle = C.clCreateCommandQueue(q.device.context, q.device.id, 0, &code)
	q.err = check("clCreateCommandQueue", code)
	for k := 0; k < len(q.kernels) && q.err == nil; k++ {
		q.kernels[k], q.err = p.newKernel(kernel(k))
	}
}

// group returns the number of items in a work-group.
func (q *queue) group() int { return q.tile * q.tile }

// lanes returns how many neighbouring items share a row of the given length.
func (q *queue) lanes(length int) int {
	n := 1
	for n < min(length, q.tile) {
		n *= 2
	}
	return n
}

// maxSums is the most work-groups that share one sum. It is enough to occupy a
// GPU, and leaves few partial sums to read back.
const maxSums = 256

// sumGroups returns how many work-groups share a sum of n terms.
func (q *queue) sumGroups(n int) int { return min(cover(n, q.group()), maxSums) }

func sizeOf[T element]() int { return int(unsafe.Sizeof(T(0))) }

// cover returns the number of pieces of the given size that cover n.
func cover(n, size int) int { return (n + size - 1) / size }

// allocate returns a buffer of n undefined elements.
func allocate[T element](q *queue, n int) buffer {
	if q.err != nil {
		return buffer{}
	}
	d := q.device
	bytes := uint64(max(n, 1)) * uint64(sizeOf[T]()) // OpenCL has no empty buffers
	q.bytes += bytes
	// Drivers allocate lazily, and would report a full device only in mid-run.
	switch held := d.held.Add(bytes); {
	case bytes > uint64(d.limits.buffer):
		q.err = fmt.Errorf("gpu: an array of %d bytes is needed, and %s allows %d in one buffer", bytes, d.info.Name, d.limits.buffer)
	case held > d.info.Memory:
		q.err = fmt.Errorf("gpu: the data does not fit in the %d bytes of %s", d.info.Memory, d.info.Name)
	default:
		var code C.cl_int
		b := buffer{C.clCreateBuffer(d.context, C.CL_MEM_READ_WRITE, C.size_t(bytes), nil, &code)}
		if q.err = check("clCreateBuffer", code); q.err == nil {
			q.owned = append(q.owned, b)
			return b
		}
	}
	return buffer{}
}

// upload returns a buffer with a copy of src.
func upload[T element](q *queue, src []T) buffer {
	b := allocate[T](q, len(src))
	write(q, b, 0, src)
	return b
}

// write copies src to b, from element at on.
//
// Here and in read the address is taken within the call. cgo then checks the slice
// alone, and not the object around it, which may be a caller's struct with pointers.
func write[T element](q *queue, b buffer, at int, src []T) {
	if q.err == nil && len(src) > 0 {
		offset, size := C.size_t(at*sizeOf[T]()), C.size_t(len(src)*sizeOf[T]())
		q.err = check("clEnqueueWriteBuffer", C.clEnqueueWriteBuffer(q.handle, b.handle, C.CL_TRUE, offset, size, unsafe.Pointer(&src[0]), 0, nil, nil))
	}
}

// read waits for the kernels, and fills dst from element at of b on.
func read[T element](q *queue, dst []T, b buffer, at int) {
	if q.err == nil {
		offset, size := C.size_t(at*sizeOf[T]()), C.size_t(len(dst)*sizeOf[T]())
		q.err = check("clEnqueueReadBuffer", C.clEnqueueReadBuffer(q.handle, b.handle, C.CL_TRUE, offset, size, unsafe.Pointer(&dst[0]), 0, nil, nil))
	}
}

func (q *queue) Err() error { return q.err }

func (q *queue) Close() error {
	q.device.mu.Lock()
	defer q.device.mu.Unlock()
	return q.release()
}

// release frees all that q still has. The caller holds the device's lock.
func (q *queue) release() (err error) {
	if q.handle != nil {
		err = errors.Join(check("clFinish", C.clFinish(q.handle)), check("clReleaseCommandQueue", C.clReleaseCommandQueue(q.handle)))
	}
	for _, k := range q.kernels {
		if k != nil {
			err = errors.Join(err, check("clReleaseKernel", C.clReleaseKernel(k)))
		}
	}
	for _, b := range q.owned {
		err = errors.Join(err, check("clReleaseMemObject", C.clReleaseMemObject(b.handle)))
	}
	q.device.held.Add(-q.bytes)
	delete(q.device.queues, q)
	*q = queue{device: q.device, tile: q.tile, err: cmp.Or(q.err, errClosed)}
	return err
}
