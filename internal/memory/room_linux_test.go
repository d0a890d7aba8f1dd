//go:build !race

package memory

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestRoomCountsWhatIsHeldButNotGarbage(t *testing.T) {
	const size = 600 << 20 // never touched, so it takes addresses alone
	testkit.LimitAddressSpace(t, 1<<30+size/4)
	assert.NoError(t, CheckRoom("it", size))
	held := make([]byte, size)
	err := CheckRoom("it", size)
	assert.ErrorIs(t, err, ErrExceeded)
	assert.ErrorContains(t, err, "it needs 600 MiB, and this process has room for")
	runtime.KeepAlive(held)
	assert.NoError(t, CheckRoom("it", size))
}
