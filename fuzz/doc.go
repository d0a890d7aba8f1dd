// Package fuzz holds the module's native fuzz targets, and no other code.
//
// Each target checks its subject against something independent: math/big, a
// recomputed residual, a known answer, or a trip through a saved form.
// Plain go test runs the seeds. To list the targets, and to fuzz one:
//
//	go test ./fuzz -list Fuzz
//	go test ./fuzz -run '^$' -fuzz '^FuzzText$' -fuzztime 3m -fuzzminimizetime 100x
//
// Without the last flag, Go may spend a minute on shrinking each input that
// reaches new code. A failing input is written to testdata/fuzz, where it becomes
// a seed: commit it with the fix.
//
// Two targets need the readers' insides, and lie beside them: FuzzPieces in dataset, and
// FuzzPacked in its internal package literal. The script .ci/run fuzzes those too.
//
// Only the assembly of the processor at hand is fuzzed. Coverage does not see
// into it, so the kernels' inputs are guided by their Go callers and twins.
package fuzz
