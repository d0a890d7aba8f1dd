package dataset

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestLabelsOfATable(t *testing.T) {
	pets := table(t, "size,kind\n1,Cat\n2,1.0\n3,emu\n", Options{})
	assert.Equal(t, "kind", pets.LabelColumn())
	assert.Equal(t, []int{1, 0, -1}, pets.LabelIndices([]string{"1", "cat"}))

	pets = table(t, "size,age\n1,2\n", Options{Unlabelled: true})
	assert.Empty(t, pets.LabelColumn())
	assert.Nil(t, pets.LabelIndices([]string{"cat"}))
}
