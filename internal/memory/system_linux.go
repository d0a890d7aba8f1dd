package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func systemLimit() int64 {
	limit := groupLimit(os.DirFS("/"))
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		limit = min(limit, (uint64(info.Totalram)+uint64(info.Totalswap))*uint64(info.Unit))
	}
	// These two count address space, of which the Go runtime has reserved much already.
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
			limit = min(limit, r.Cur-min(r.Cur, taken*uint64(os.Getpagesize())))
		}
	}
	return int64(limit)
}

// groupLimit returns the least limit of the process's control group and those above it.
func groupLimit(root fs.FS) uint64 {
	limit := uint64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no group
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		name := "memory.max"
		if fields[1] != "" { // version 1
			name = "memory.limit_in_bytes"
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", fields[1], group, name))
			if n, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
				limit = min(limit, n)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
