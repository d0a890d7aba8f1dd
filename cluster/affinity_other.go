//go:build mpi && cgo && !linux

package cluster

func affinity() (allowed func(core int) bool) { return nil }
