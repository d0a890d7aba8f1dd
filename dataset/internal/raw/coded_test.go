package raw

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestLabelsAreNumberedByFirstUse(t *testing.T) {
	written := []string{"b", "", "b", "a long label", ""}
	l := NewLabels(written)
	assert.Equal(t, &Labels{[]string{"b", "", "a long label"}, []int32{0, 1, 0, 2, 1}}, l)
	assert.Equal(t, written, l.All())
	assert.Nil(t, NewLabels(nil).All())

	// A replay that fails, or meets a changed file, gives too few rows or too many.
	assert.Equal(t, []string{"b", "", ""}, number(slices.Values(written[:1]), 3, 9).All())
	assert.Equal(t, written[:3], number(slices.Values(written), 3, 9).All())
	assert.Equal(t, written[:2], number(slices.Values(written), len(written), 1).All(), "it ends with the first spelling too many")
}

func TestTooManySpellingsAreRefusedAtTheirRow(t *testing.T) {
	written := []string{"0", "0"}
	for k := range maxSpellings + 100 {
		written = append(written, strconv.Itoa(k))
	}
	var table Table
	assert.ErrorContains(t, table.SetLabels(written, strconv.Itoa), strconv.Itoa(maxSpellings+2)+": there are more than the limit")
	assert.Nil(t, table.Labels)
}
