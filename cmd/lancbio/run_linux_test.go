package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestARunWithoutRoomIsRefusedInOneLine(t *testing.T) {
	testkit.LimitAddressSpace(t, 1<<30)
	for _, line := range []string{"run synthetic --dim 32768", "run synthetic --dim 4,32768", "run nonconvex --dim 1000000 --subspace 1000"} {
		got := invoke(t.Context(), line)
		assert.Equal(t, 1, got.code, line)
		assert.Contains(t, got.stderr, "not enough memory", line)
		assert.Equal(t, 1, strings.Count(got.stderr, "\n"), got.stderr)
	}
}
