//go:build !windows

package atomicfile

import "syscall"

// A local file can be replaced while it is open, but one on a Windows share cannot.
var inUseErrors = []error{syscall.EBUSY}
