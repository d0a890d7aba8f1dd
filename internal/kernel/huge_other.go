//go:build !linux

package kernel

func adviseHuge([]byte) {}

func hugeFaultsAreSlow() bool { return false }
