// Package cpu decides which kernel set runs.
package cpu

import (
	"fmt"
	"os"
	"slices"
)

// The kernel set in use. Only [Use] changes them.
var (
	// SIMD reports whether the assembly runs, and not its Go twins.
	SIMD bool
	// AVX512 reports whether it runs in that form. The assembly reads it.
	AVX512 bool
)

// Sets lists the kernel sets that this processor and build have, fastest first.
var Sets = append(detect(), "go")

var current string

// variable holds the kernel set down, so that different machines can give the same bits.
const variable = "LANCBIO_KERNEL"

// Misset explains a value of LANCBIO_KERNEL that names no kernel set, and is ignored.
var Misset error

func init() {
	var set string
	set, Misset = choose(Sets, os.Getenv(variable))
	Use(set)
}

// choose returns the first of the sets that is no wider than limit.
func choose(sets []string, limit string) (string, error) {
	bits := map[string]int{"": 512, "avx512": 512, "avx2": 256, "neon": 128, "go": 0}
	widest, known := bits[limit]
	if !known {
		return sets[0], fmt.Errorf("%s is %q; it must be avx512, avx2, neon or go", variable, limit)
	}
	return sets[slices.IndexFunc(sets, func(set string) bool { return bits[set] <= widest })], nil
}

// Use switches to one of [Sets]. Tests do, to run them all in one binary.
func Use(set string) { current, SIMD, AVX512 = set, set != "go", set == "avx512" }

// Kernel names the kernel set in use: "avx512", "avx2", "neon" or "go".
func Kernel() string { return current }
