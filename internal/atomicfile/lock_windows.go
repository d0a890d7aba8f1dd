package atomicfile

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// lock waits until it alone has the file at path open. The system deletes the file once it is
// closed, also if the process dies.
func lock(path string) (unlock func(), err error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	var handle windows.Handle
	create := func() (err error) {
		handle, err = windows.CreateFile(name, windows.GENERIC_WRITE, 0, nil, windows.OPEN_ALWAYS, windows.FILE_FLAG_DELETE_ON_CLOSE, 0)
		return err
	}
	// A file that is being deleted denies access for a moment, which retry outlasts.
	for err = retry(create); errors.Is(err, windows.ERROR_SHARING_VIOLATION); err = retry(create) {
		time.Sleep(firstPause)
	}
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return func() { _ = windows.CloseHandle(handle) }, nil
}
