//go:build !(amd64 || arm64) || purego

package cpu

const simdName = "go"

func detect() bool { return false }
