//go:build mpi && cgo

package cluster

import "golang.org/x/sys/unix"

func affinity() (allowed func(core int) bool) {
	var mask unix.CPUSet
	if unix.SchedGetaffinity(0, &mask) != nil {
		return nil
	}
	return mask.IsSet
}
