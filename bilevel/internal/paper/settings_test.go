package paper

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSchedule(t *testing.T) {
	s := Schedule{Step: 8, Decay: 0.5, Min: 1}
	assert.Equal(t, []float64{8, 4, 2, 1}, []float64{s.at(1), s.at(4), s.at(16), s.at(1000)})
}

func TestSubspaceGrowth(t *testing.T) {
	s := Subspace{Dim: 16, Start: 9, GrowEvery: 2}
	for i, want := range []int{9, 9, 10, 10, 11, 11, 13, 13, 15, 15, 16, 16, 16} {
		assert.Equal(t, want, s.at(i+1), "iteration %d", i+1)
	}
}
