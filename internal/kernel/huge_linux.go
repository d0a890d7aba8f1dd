package kernel

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHuge asks for huge pages behind a large array, which spares sweeps and
// gathers most of their page-table walks. It then touches the array, so that
// the slow faults of huge pages fall in set-up and not inside assembly.
func adviseHuge(p unsafe.Pointer, size int) {
	const hugePage = 2 << 20
	if size < 2*hugePage {
		return
	}
	skip := int(-uintptr(p) % hugePage)
	whole := unsafe.Slice((*byte)(p), size)[skip:][:(size-skip)/hugePage*hugePage]
	_ = unix.Madvise(whole, unix.MADV_HUGEPAGE) // only advice: small pages work too
	for i := 0; i < len(whole); i += os.Getpagesize() {
		whole[i] = 0
	}
}
