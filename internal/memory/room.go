package memory

import (
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
)

const (
	// smallNeed is not worth the files that must be read to refuse it.
	smallNeed = 16 << 20
	// arenaSlack is the address space that the Go heap may map beyond a request: an
	// arena of 64 MiB for rounding up, and another for aligning.
	arenaSlack = 128 << 20
	// overhead is the share that the runtime's own tables and the page tables may add.
	overhead = 1.0 / 128
	// addressable is what the Go heap can span, whatever the system tells.
	addressable = min(math.MaxInt, 1<<47)
)

// CheckRoom refuses an allocation of need bytes that does not fit beside what the process
// holds now. Go cannot recover from one that fails. Before it refuses, it collects the garbage.
func CheckRoom(work string, need float64) error {
	if need < smallNeed || need <= room() {
		return nil
	}
	runtime.GC()
	if left := room(); need > left {
		return fmt.Errorf("%w: %s needs %s, and this process has room for %s", ErrExceeded, work, Format(need), Format(left))
	}
	return nil
}

// room returns the bytes by which the heap's objects can grow.
func room() float64 {
	classes := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(classes)
	idle := float64(classes[1].Value.Uint64() + classes[2].Value.Uint64()) // mapped, and ready for reuse
	held := float64(classes[0].Value.Uint64()) - idle
	physical := float64(min(physicalLimit(), addressable)) - held
	return max(0, min(physical/(1+overhead), idle+float64(unmapped()-arenaSlack)/(1+overhead)))
}
