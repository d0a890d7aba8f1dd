package memory

import (
	"math"

	"golang.org/x/sys/unix"
)

func physicalLimit() int64 {
	if n, err := unix.SysctlUint64("hw.memsize"); err == nil {
		return int64(n)
	}
	return math.MaxInt64
}

func unmapped() int64 { return math.MaxInt64 }
