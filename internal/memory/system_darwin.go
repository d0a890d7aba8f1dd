package memory

import (
	"math"

	"golang.org/x/sys/unix"
)

func systemLimit() int64 {
	if n, err := unix.SysctlUint64("hw.memsize"); err == nil {
		return int64(n)
	}
	return math.MaxInt64
}
