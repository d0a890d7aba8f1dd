package kernel

import (
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lancbio/lancbio/internal/testkit"
)

// advises reports whether prepare leaves MADV_HUGEPAGE on fresh memory. The heap's might have it already.
func advises(t *testing.T, prepare func([]byte)) bool {
	memory, err := unix.Mmap(-1, 0, 2*hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	require.NoError(t, err)
	defer func() { require.NoError(t, unix.Munmap(memory)) }()
	before := testkit.HugeMappings(t)
	prepare(memory)
	return testkit.HugeMappings(t) > before
}

func needHugePages(t *testing.T) {
	if !advises(t, adviseHuge) {
		t.Skip("the system has no transparent huge pages")
	}
}

func prefaultBytes(b []byte) { prefault(unsafe.Pointer(&b[0]), len(b)) }

func TestHugePagesNeedTheSwitchAndObeyGODEBUG(t *testing.T) {
	needHugePages(t)
	assert.False(t, advises(t, prefaultBytes), "by default")
	defer hugePages.Store(false)
	for godebug, want := range map[string]bool{
		"":                          true,
		"gctrace=0,disablethp=1":    false,
		"disablethp=1,disablethp=0": true,
		"disablethp=1,disablethp=x": false,
		"notdisablethp=1":           true,
	} {
		t.Setenv("GODEBUG", godebug)
		UseHugePages()
		assert.Equal(t, want, advises(t, prefaultBytes), godebug)
	}
}

func TestOnlyTheFirstArraysAreLeftOnSmallPages(t *testing.T) {
	needHugePages(t)
	hugePages.Store(true)
	defer hugePages.Store(false)
	unadvised.Store(5 * hugePage)
	for i, want := range []bool{false, false, true, true} {
		assert.Equal(t, want, advises(t, prefaultBytes), "array %d", i)
	}
}

func TestProbeLeavesNoMappingBehind(t *testing.T) {
	needHugePages(t)
	assert.False(t, advises(t, func([]byte) { hugeFaultsAreSlow() }))
}

func TestSlowFaultsNeedsTwoInARow(t *testing.T) {
	const small = time.Millisecond
	cost := map[byte]time.Duration{'.': small / 10, '=': 2 * small, '#': 7 * small}
	for pages, want := range map[string]struct {
		slow    bool
		touched int
	}{
		"............": {false, 12},
		"============": {false, 12},
		"#.#.#.#.#.#.": {false, 12},
		"############": {true, 2},
		"........####": {true, 10},
	} {
		touched := 0
		slow := slowFaults(small, func(page int) time.Duration { touched++; return cost[pages[page]] })
		assert.Equal(t, want.slow, slow, pages)
		assert.Equal(t, want.touched, touched, pages)
	}
}
