package kernel

import (
	"testing"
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
