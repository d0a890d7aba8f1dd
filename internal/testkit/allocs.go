package testkit

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
)

const module = "github.com/lancbio/lancbio/"

// housekeeping lists where the runtime allocates for itself, at moments that depend on
// timing or chance: when a goroutine parks, a thread starts, or a cache is rebuilt.
var housekeeping = []string{
	"runtime.acquireSudog",
	"runtime.allocm",
	"runtime.buildInterfaceSwitchCache",
	"runtime.buildTypeAssertCache",
	module + "internal/testkit.allocationsSoFar",
}

// Allocations calls f once to warm up and then the given number of times, and returns the
// stack of each place where this module allocated in those, on any goroutine.
//
// Unlike [testing.AllocsPerRun], it leaves out the runtime's own allocations, and does not
// round a rare one away. It switches globals, so the test must not be parallel.
func Allocations(runs int, f func()) (stacks []string) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)

	before := allocationsSoFar() // empties every sync.Pool in time, so it precedes the warm-up
	f()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats) // also drops the open block of tiny objects, which would hide one
	mallocs := stats.Mallocs

	runtime.MemProfileRate = 1
	for range runs {
		f()
	}
	if runtime.ReadMemStats(&stats); stats.Mallocs == mallocs {
		return nil
	}
	for at, n := range allocationsSoFar() {
		if n -= before[at]; n > 0 {
			if stack, ours := describe(at); ours {
				stacks = append(stacks, fmt.Sprintf("%d at%s\n", n, stack))
			}
		}
	}
	return stacks
}

// A site is a stack as the heap profile holds it.
type site = [32]uintptr

// allocationsSoFar stops the heap profile and reads it.
func allocationsSoFar() map[site]int64 {
	runtime.MemProfileRate = 0 // the next allocation is still recorded
	runtime.GC()               // publishes the profile
	var records []runtime.MemProfileRecord
	n, complete := runtime.MemProfile(nil, true)
	for !complete {
		records = make([]runtime.MemProfileRecord, n)
		n, complete = runtime.MemProfile(records, true)
	}
	counts := map[site]int64{}
	for _, r := range records[:n] {
		counts[r.Stack0] += r.AllocObjects
	}
	return counts
}

// describe prints a stack, and reports whether this module asked for the allocation.
func describe(at site) (stack string, ours bool) {
	ours = at[len(at)-1] != 0 // a stack that is cut off is too deep to be the runtime's own
	frames := runtime.CallersFrames((&runtime.MemProfileRecord{Stack0: at}).Stack())
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if slices.Contains(housekeeping, frame.Function) {
			return "", false
		}
		ours = ours || strings.HasPrefix(frame.Function, module)
		stack += fmt.Sprintf("\n\t%s:%d", frame.Function, frame.Line)
	}
	return stack, ours
}
