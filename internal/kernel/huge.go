package kernel

import (
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"unsafe"
)

const hugePage = 2 << 20

var hugePages atomic.Bool

// UseHugePages makes [Aligned] ask Linux for transparent huge pages behind large
// arrays, unless GODEBUG has disablethp=1. They spare sweeps and gathers most of
// their page-table walks.
//
// Only a main package may call it. The advice belongs to the addresses, so it
// outlives the array and applies to whatever the Go heap puts there next.
func UseHugePages() { hugePages.Store(!disablesHugePages(os.Getenv("GODEBUG"))) }

// disablesHugePages reads disablethp as the runtime does: the last number counts.
func disablesHugePages(godebug string) (disabled bool) {
	for setting := range strings.SplitSeq(godebug, ",") {
		if value, ok := strings.CutPrefix(setting, "disablethp="); ok {
			if n, err := strconv.Atoi(value); err == nil {
				disabled = n != 0
			}
		}
	}
	return disabled
}

// prefault touches a large new array, so that its page faults fall in set-up and
// not inside assembly. Those of huge pages are slow, and a system may grant them unasked.
func prefault(p unsafe.Pointer, size int) {
	if size < 2*hugePage { // the least that holds a whole huge page wherever it starts
		return
	}
	array := unsafe.Slice((*byte)(p), size)
	if hugePages.Load() {
		skip := int(-uintptr(p) % hugePage)
		adviseHuge(array[skip:][:(size-skip)/hugePage*hugePage])
	}
	for i := 0; i < size; i += os.Getpagesize() {
		array[i] = 0
	}
}
