package atomicfile

import "golang.org/x/sys/windows"

// Renaming onto an open file is denied access, just as if it were read-only.
var inUseErrors = []error{
	windows.ERROR_ACCESS_DENIED,
	windows.ERROR_SHARING_VIOLATION,
	windows.ERROR_LOCK_VIOLATION,
	windows.ERROR_USER_MAPPED_FILE,
}
