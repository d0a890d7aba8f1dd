package testkit

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// LimitAddressSpace lets the process map just that many more bytes, until the test ends.
// It skips the test where the limit has no effect, as under an emulator.
func LimitAddressSpace(t testing.TB, bytes uint64) {
	statm, err := os.ReadFile("/proc/self/statm")
	require.NoError(t, err)
	var pages uint64
	_, err = fmt.Sscan(string(statm), &pages)
	require.NoError(t, err)

	var before, after unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_AS, &before))
	limit := unix.Rlimit{Cur: min(before.Cur, pages*uint64(os.Getpagesize())+bytes), Max: before.Max}
	require.NoError(t, unix.Setrlimit(unix.RLIMIT_AS, &limit))
	t.Cleanup(func() { require.NoError(t, unix.Setrlimit(unix.RLIMIT_AS, &before)) })
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_AS, &after))
	if after != limit {
		t.Skip("the address space cannot be limited")
	}
}
