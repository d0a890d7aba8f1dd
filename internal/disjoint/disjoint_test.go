package disjoint

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestJoinedRowsShareTheirFirst(t *testing.T) {
	s := Sets{0, 1, 2, 3, 4, 5}
	s.Join(5, 3)
	s.Join(2, 1)
	s.Join(5, 2)
	var firsts []int
	for row := range s {
		firsts = append(firsts, s.first(row))
	}
	assert.Equal(t, []int{0, 1, 1, 1, 4, 1}, firsts)
	assert.Equal(t, 4, Largest(firsts))
}
