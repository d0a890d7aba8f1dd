package main

import (
	"runtime"
	"syscall"
)

// yieldToHandlers gives the calling goroutine a thread of the lowest priority, so
// that a handler woken on the same core need not wait for the end of a time
// slice. On Linux, priorities belong to threads. This one ends with the goroutine.
func yieldToHandlers() {
	runtime.LockOSThread()
	_ = syscall.Setpriority(syscall.PRIO_PROCESS, syscall.Gettid(), 19) // the service also works without
}
