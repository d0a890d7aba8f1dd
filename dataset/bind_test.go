package dataset

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParseIndexIsParseUint(t *testing.T) {
	for _, name := range []string{"", "0", "007", "130107", "4294967295", "4294967296", "18446744073709551617", "-1", "+1", "1 ", "1_0", "/", ":", "٣"} {
		want, err := strconv.ParseUint(name, 10, 32)
		got, ok := parseIndex(name)
		if assert.Equal(t, err == nil, ok, name); ok {
			assert.Equal(t, want, got)
		}
	}
}
