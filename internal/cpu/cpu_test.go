package cpu

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheVariableOnlyHoldsTheSetDown(t *testing.T) {
	wide, narrow, arm := []string{"avx512", "avx2", "go"}, []string{"avx2", "go"}, []string{"neon", "go"}
	for _, c := range []struct {
		sets        []string
		limit, want string
	}{
		{wide, "", "avx512"}, {wide, "avx512", "avx512"}, {wide, "avx2", "avx2"}, {wide, "neon", "go"}, {wide, "go", "go"},
		{narrow, "avx512", "avx2"}, {arm, "avx2", "neon"}, {arm, "go", "go"}, {[]string{"go"}, "avx2", "go"},
	} {
		got, err := choose(c.sets, c.limit)
		assert.NoError(t, err)
		assert.Equal(t, c.want, got, "%v under %q", c.sets, c.limit)
	}
	got, err := choose(wide, "sse")
	assert.Equal(t, "avx512", got)
	assert.ErrorContains(t, err, `LANCBIO_KERNEL is "sse"`)
}
