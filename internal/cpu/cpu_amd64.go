//go:build !purego

package cpu

import (
	"runtime"

	"github.com/klauspost/cpuid/v2"
)

// detect relies on cpuid to check that the system saves the registers. macOS
// before 12.2 loses the mask registers in a signal, so it keeps to AVX2.
func detect() []string {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX, cpuid.AVX2, cpuid.FMA3):
		return nil
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL, cpuid.BMI2) || runtime.GOOS == "darwin":
		return []string{"avx2"}
	}
	return []string{"avx512", "avx2"}
}
