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
	} {
		assert.Equal(t, want, groupLimit(root))
	}
}
