package memory

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCheck(t *testing.T) {
	assert.NoError(t, Check("it", 1000, 1000))
	assert.NoError(t, Check("it", 1<<20, 0))
	assert.EqualError(t, Check("it", 1.5*(1<<30), 1000), "not enough memory: it needs 1.5 GiB, and the limit is 1000 bytes")
	assert.ErrorIs(t, Check("it", 1e30, 0), ErrExceeded)
}
