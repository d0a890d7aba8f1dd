package kernel

import (
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"
)

const hugePage = 2 << 20

var (
	hugePages atomic.Bool
	// unadvised is how many more bytes of large arrays are left on small pages. See [AdviseHeap].
	unadvised atomic.Int64
)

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
func prefault(p unsafe.Pointer, size int) { touchPages(advise(p, size)) }

// touchPages writes a zero to each small page of new memory.
func touchPages(memory []byte) {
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
	if hugePages.Load() && unadvised.Add(-int64(size)) < 0 {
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
//
// Where huge pages are slow to come by, it leaves that many bytes of large arrays
// on small pages instead. A job that needs more is long enough to repay huge ones.
func AdviseHeap(bytes int) {
	switch {
	case !hugePages.Load() || runtime.GOOS != "linux":
	case bytes >= probeBytes && hugeFaultsAreSlow():
		unadvised.Store(int64(bytes))
	default:
		Zeros[float64](bytes / 8)
		debug.FreeOSMemory()
	}
}

const (
	// probedPages exceeds the few huge pages that Linux keeps ready for each processor.
	probedPages = 12
	// probeBytes also has room for small pages to compare with, and for alignment.
	probeBytes = (probedPages + 2) * hugePage
)

// slowFaults reports whether two huge pages in a row each take over thrice as long to
// touch as the same bytes on small pages. One alone may be a lost time slice.
//
// A huge page usually takes a tenth as long. But a virtual machine may hand its free huge
// pages back to its host and keep the scattered small ones, and then it takes six times as long.
func slowFaults(small time.Duration, touch func(page int) time.Duration) bool {
	for page, slow := 0, 0; page < probedPages; page++ {
		if touch(page) <= 3*small {
			slow = 0
		} else if slow++; slow == 2 {
			return true
		}
	}
	return false
}
