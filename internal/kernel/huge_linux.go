package kernel

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(pages []byte) {
	_ = unix.Madvise(pages, unix.MADV_HUGEPAGE) // only advice: small pages work too
}

// hugeFaultsAreSlow times [slowFaults] on a mapping of its own. That usually takes 3 ms.
func hugeFaultsAreSlow() bool {
	mapping, err := unix.Mmap(-1, 0, probeBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return false
	}
	defer func() { _ = unix.Munmap(mapping) }() // fails only for a range that is not mapped
	aligned := mapping[-uintptr(unsafe.Pointer(&mapping[0]))%hugePage:]
	small, huge := aligned[:hugePage], aligned[hugePage:]
	_ = unix.Madvise(small, unix.MADV_NOHUGEPAGE) // fails only where there are no huge pages
	adviseHuge(huge)
	return slowFaults(timeFaults(small), func(page int) time.Duration { return timeFaults(huge[page*hugePage:][:1]) })
}

func timeFaults(memory []byte) time.Duration {
	start := time.Now()
	touchPages(memory)
	return time.Since(start)
}
