//go:build !purego

package cpu

import "github.com/klauspost/cpuid/v2"

const simdName = "avx2"

// detect relies on cpuid to check that the system saves the YMM registers.
func detect() bool { return cpuid.CPU.Supports(cpuid.AVX, cpuid.AVX2, cpuid.FMA3) }
