//go:build !purego

package cpu

import "github.com/klauspost/cpuid/v2"

const simdName = "neon"

// detect trusts cpuid where it can read the features. Where it reads none, not
// even floating point, NEON is there all the same: Go requires it on arm64.
func detect() bool { return cpuid.CPU.Supports(cpuid.ASIMD) || !cpuid.CPU.Supports(cpuid.FP) }
