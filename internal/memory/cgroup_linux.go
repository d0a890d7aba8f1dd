package memory

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// groupLimit returns the least limit of the process's control group and those above it.
// Beyond memory.high a process is not killed, but is throttled almost to a halt.
func groupLimit(root fs.FS) uint64 {
	limit := uint64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no group
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && !listsMemory(fields[1]) {
			continue
		}
		names := []string{"memory.max", "memory.high"}
		if fields[1] != "" { // version 1
			names = []string{"memory.limit_in_bytes"}
		}
		mount, group := locate(root, fields[1], fields[2])
		for ; ; group = path.Dir(group) {
			for _, name := range names {
				text, _ := fs.ReadFile(root, path.Join(".", mount, group, name))
				if n, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
					limit = min(limit, n)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}

func listsMemory(list string) bool { return slices.Contains(strings.Split(list, ","), "memory") }

// locate returns where the hierarchy with the given controllers is mounted, and the path of
// a group from there. Version 2 lists no controllers.
func locate(root fs.FS, controllers, group string) (mount, below string) {
	mounts, _ := fs.ReadFile(root, "proc/self/mountinfo") // without it the usual place is tried
	for line := range strings.Lines(string(mounts)) {
		// ID, parent, device, root, mount point, … - type, source, options
		before, after, _ := strings.Cut(line, " - ")
		place, system := strings.Fields(before), strings.Fields(after)
		if len(place) < 5 || len(system) < 3 {
			continue
		}
		matches := system[0] == "cgroup2"
		if controllers != "" {
			matches = system[0] == "cgroup" && listsMemory(system[2])
		}
		if rest, within := strings.CutPrefix(group+"/", strings.TrimSuffix(place[3], "/")+"/"); matches && within {
			return place[4], path.Clean("/" + rest)
		}
	}
	return path.Join("/sys/fs/cgroup", controllers), path.Clean("/" + group)
}
