//go:build mpi && cgo

package cluster

import "testing"

// BenchmarkThread times what MPI's own thread adds to each collective.
func BenchmarkThread(b *testing.B) {
	t := newThread()
	defer t.stop()
	for b.Loop() {
		if err := t.do(func() error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
