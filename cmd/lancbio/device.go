package main

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"strings"

	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/gpu"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

const openCL = "opencl"

// A device is where the passes over the data run.
type device struct {
	openCL bool
	index  int // for [gpu.Open]
	opened *gpu.Device
}

func (d *device) declare(f *flags) {
	f.declare("device cpu|opencl[:N]", "where those passes run (default cpu); 'lancbio info' lists each N", func(s string) (err error) {
		kind, number, numbered := strings.Cut(s, ":")
		if d.openCL, d.index = kind == openCL, -1; numbered {
			d.index, err = whole(0, math.MaxInt32)(number)
		}
		if err != nil || !d.openCL && s != "cpu" {
			return errors.New("want cpu, opencl, or opencl:N with a number from 'lancbio info'")
		}
		return nil
	})
}

// open returns the device for the tasks, which is nil for the CPU.
func (d *device) open() (_ tasks.Device, err error) {
	if !d.openCL {
		return nil, nil
	}
	if d.opened, err = gpu.Open(d.index); err != nil {
		return nil, fmt.Errorf("--device: %w", err)
	}
	return d.opened, nil
}

// close releases the device, and completes the error that the command ends with.
func (d *device) close(err *error) {
	if errors.Is(*err, gpu.ErrNoFloat64) {
		*err = fmt.Errorf("%w; use --precision 32", *err)
	}
	if d.opened != nil {
		*err = errors.Join(*err, d.opened.Close())
	}
}

// kernel names what does the arithmetic of a pass.
func (d *device) kernel() string {
	if d.openCL {
		return openCL
	}
	return vec.Kernel()
}

// releaseTables gives the memory of the other ranks' rows back to the system. The
// collector would otherwise let the heap grow to twice the size of the whole file.
func releaseTables(world *cluster.World) {
	if world != nil {
		debug.FreeOSMemory()
	}
}
