package cluster

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCoresAreDividedWhereMasksOverlap(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(6))
	own := []int32{1, 1, 1, 1, 1, 1, 0, 0}
	for want, users := range map[int][]int32{
		6: {1, 1, 1, 1, 1, 1, 3, 3},
		5: {2, 2, 1, 1, 1, 1, 0, 0},
		2: {3, 3, 3, 3, 3, 3, 0, 0},
		1: {9, 9, 9, 9, 9, 9, 0, 0},
	} {
		assert.Equal(t, want, (&World{share: coreShare(own, users)}).Cores())
	}
}
