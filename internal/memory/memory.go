// Package memory finds how much memory the process may use, and words the refusal
// of work that needs more.
package memory

import (
	"errors"
	"fmt"
	"math"
	"sync"
)

// ErrExceeded is wrapped by every refusal.
var ErrExceeded = errors.New("not enough memory")

// Available returns the bytes that the process may use: the least of the machine's
// memory and the limits set on the process, as far as the system tells them.
var Available = sync.OnceValue(func() int64 { return min(physicalLimit(), unmapped(), math.MaxInt) })

// Limit returns the bytes that an option allows, where 0 stands for [Available].
func Limit(option int64) int64 {
	if option > 0 {
		return min(option, math.MaxInt)
	}
	return Available()
}

// Check refuses work that needs more bytes than the [Limit] of an option. The need
// is a float since it is a product of sizes that a file may claim.
func Check(work string, need float64, option int64) error {
	if limit := float64(Limit(option)); need > limit {
		return fmt.Errorf("%w: %s needs %s, and the limit is %s", ErrExceeded, work, Format(need), Format(limit))
	}
	return nil
}

// Format writes a size in the largest binary unit that fits, to three or four digits.
func Format(bytes float64) string {
	units := []string{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"}
	for ; bytes >= 1024 && len(units) > 1; units = units[1:] {
		bytes /= 1024
	}
	if bytes >= 999.5 {
		return fmt.Sprintf("%.0f %s", bytes, units[0])
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}
