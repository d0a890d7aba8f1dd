// Package nocopy reads the bytes of a buffer as a string.
package nocopy

import "unsafe"

// String returns b without a copy. It is valid until b changes.
func String(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
