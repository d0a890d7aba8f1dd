package kernel

import (
	"os"
	"runtime"
	"runtime/debug"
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
	memory := advise(p, size)
	for i := 0; i < len(memory); i += os.Getpagesize() {
		memory[i] = 0
	}
}

// advise asks for huge pages behind an array and returns its bytes, if it is large.
func advise(p unsafe.Pointer, size int) []byte {
	if size < 2*hugePage { // the least that holds a whole huge page wherever it starts
		return nil
	}
	array := unsafe.Slice((*byte)(p), size)
	if hugePages.Load() {
		skip := int(-uintptr(p) % hugePage)
		adviseHuge(array[skip:][:(size-skip)/hugePage*hugePage])
	}
	return array
}

// Zeros returns n zeros for Go code to fill, whose workers then share the page faults.
// See also [UseHugePages].
func Zeros[T int32 | float64](n int) []T {
	s := make([]T, n)
	advise(unsafe.Pointer(unsafe.SliceData(s)), n*int(unsafe.Sizeof(T(0))))
	return s
}

// AdviseHeap asks for huge pages behind the next bytes that the Go heap grows by, if
// [UseHugePages] is in force. Many small arrays then take few page faults. It relies on
// the advice outliving an array, and touches none of the heap.
func AdviseHeap(bytes int) {
	if hugePages.Load() && runtime.GOOS == "linux" {
		Zeros[float64](bytes / 8)
		debug.FreeOSMemory()
	}
}
