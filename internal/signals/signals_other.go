//go:build (opencl || mpi) && cgo && !unix

package signals

// Saved holds nothing on a system without signal handlers.
type Saved struct{}

// Save does nothing.
func Save() Saved { return Saved{} }

// Restore does nothing.
func (Saved) Restore() {}
