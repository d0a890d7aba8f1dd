//go:build !unix

package testkit

import "testing"

// Fenced returns n elements. Only on Unix do they lie between protected pages.
func Fenced[T float32 | float64 | int32 | int](_ testing.TB, n int) []T { return make([]T, n) }
