// Package cpu decides which kernel set runs.
package cpu

// SIMD reports whether the assembly kernels are in use. Only tests change it,
// to run the Go twins in the same binary.
var SIMD = detect()

// Kernel names the kernel set in use: "avx2", "neon" or "go".
func Kernel() string {
	if SIMD {
		return simdName
	}
	return "go"
}
