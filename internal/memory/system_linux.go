package memory

import (
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func physicalLimit() int64 {
	limit := groupLimit(os.DirFS("/"))
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		limit = min(limit, (uint64(info.Totalram)+uint64(info.Totalswap))*uint64(info.Unit))
	}
	return int64(limit)
}

// unmapped returns the address space that the process may still map. The Go runtime has
// reserved much of it already.
func unmapped() int64 {
	left := uint64(math.MaxInt64)
	statm, _ := os.ReadFile("/proc/self/statm") // without it nothing counts as taken
	pages := strings.Fields(string(statm))
	for resource, field := range map[int]int{unix.RLIMIT_AS: 0, unix.RLIMIT_DATA: 5} {
		var (
			r     unix.Rlimit
			taken uint64
		)
		if field < len(pages) {
			taken, _ = strconv.ParseUint(pages[field], 10, 64)
		}
		if unix.Getrlimit(resource, &r) == nil {
			left = min(left, r.Cur-min(r.Cur, taken*uint64(os.Getpagesize())))
		}
	}
	return int64(left)
}
