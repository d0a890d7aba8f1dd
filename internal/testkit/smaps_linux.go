package testkit

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
)

// HugeMappings counts the process's mappings that carry MADV_HUGEPAGE.
func HugeMappings(t testing.TB) int {
	smaps, err := os.ReadFile("/proc/self/smaps")
	require.NoError(t, err)
	return len(regexp.MustCompile(`(?m)^VmFlags:.* hg\b`).FindAll(smaps, -1))
}
