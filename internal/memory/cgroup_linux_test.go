package memory

import (
	"math"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func TestGroupLimit(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text + "\n")} }
	for want, root := range map[uint64]fstest.MapFS{
		math.MaxInt64: {},
		500: {
			"proc/self/cgroup":             file("0::/a/b"),
			"sys/fs/cgroup/a/b/memory.max": file("max"),
			"sys/fs/cgroup/a/memory.max":   file("500"),
			"sys/fs/cgroup/memory.max":     file("900"),
		},
		700: { // a container sees its own group at the root
			"proc/self/cgroup":                           file("3:cpu:/x\n2:memory:/docker/1"),
			"sys/fs/cgroup/memory/memory.limit_in_bytes": file("700"),
		},
		300: {
			"proc/self/cgroup":            file("0::/a"),
			"sys/fs/cgroup/a/memory.max":  file("500"),
			"sys/fs/cgroup/a/memory.high": file("300"),
		},
		400: {
			"proc/self/cgroup": file("2:cpu,memory:/a"),
			"sys/fs/cgroup/cpu,memory/a/memory.limit_in_bytes": file("400"),
		},
		600: { // mounted elsewhere, from below the hierarchy's root
			"proc/self/cgroup": file("2:cpu,memory:/pod/job\n0::/"),
			"proc/self/mountinfo": file("30 25 0:26 / /groups/io rw - cgroup none rw,blkio\n" +
				"31 25 0:27 /pod /groups/both rw shared:9 - cgroup none rw,cpu,memory"),
			"groups/both/job/memory.limit_in_bytes": file("600"),
		},
		800: { // version 2 beside version 1
			"proc/self/cgroup":                    file("1:cpu:/\n0::/a"),
			"proc/self/mountinfo":                 file("31 25 0:27 / /sys/fs/cgroup/unified rw - cgroup2 none rw"),
			"sys/fs/cgroup/unified/a/memory.high": file("800"),
		},
	} {
		assert.Equal(t, want, groupLimit(root))
	}
}
