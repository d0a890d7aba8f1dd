//go:build unix && !aix

package atomicfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// lock waits for the lock on the file at path, which the system releases if the process dies.
// On a file system without locks it lets everyone in.
func lock(path string) (unlock func(), err error) {
	for {
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666) // NFS locks only what is open for writing
		if errors.Is(err, os.ErrPermission) {                     // it may be another user's
			f, err = os.OpenFile(path, os.O_RDONLY|os.O_CREATE, 0o666)
		}
		if err != nil {
			return nil, err
		}
		for err = unix.EINTR; errors.Is(err, unix.EINTR); {
			err = unix.Flock(int(f.Fd()), unix.LOCK_EX)
		}
		// The last holder has removed the file that was waited for, and a lock on that keeps nobody out.
		held, statErr := f.Stat()
		if now, _ := os.Stat(path); err != nil || statErr != nil || os.SameFile(held, now) {
			return func() {
				_ = os.Remove(path)
				_ = f.Close()
			}, nil
		}
		_ = f.Close()
	}
}
