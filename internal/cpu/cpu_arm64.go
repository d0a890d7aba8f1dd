//go:build !purego

package cpu

import "github.com/klauspost/cpuid/v2"

// detect trusts cpuid where it can read the features. Where it reads none, not
// even floating point, NEON is there all the same: Go requires it on arm64.
func detect() []string {
	if cpuid.CPU.Supports(cpuid.ASIMD) || !cpuid.CPU.Supports(cpuid.FP) {
		return []string{"neon"}
	}
	return nil
}
