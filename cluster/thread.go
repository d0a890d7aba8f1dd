//go:build mpi && cgo

package cluster

import (
	"errors"
	"runtime"
)

// A thread runs functions on one thread of the operating system, for one caller at a time.
type thread struct {
	calls   chan func() error // nil once stopped
	results chan error
}

func newThread() *thread {
	calls, results := make(chan func() error), make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		// Without this the thread would end, and might run the destructors of libraries that MPI has unloaded.
		defer runtime.UnlockOSThread()
		for call := range calls {
			results <- call()
		}
	}()
	return &thread{calls, results}
}

// do runs call on the thread, and waits for it.
func (t *thread) do(call func() error) error {
	if t.calls == nil {
		return errors.New("cluster: this rank has left the job")
	}
	t.calls <- call
	return <-t.results
}

func (t *thread) stop() {
	if t.calls != nil {
		close(t.calls)
		t.calls = nil
	}
}
