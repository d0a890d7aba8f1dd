package job

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheMapKeepsTheMostConfusedClasses(t *testing.T) {
	var (
		classes []string
		given   []int
	)
	for class := range 130 {
		classes, given = append(classes, strconv.Itoa(class)), append(given, class, class)
	}
	s := newConfusion(classes, given, func(row int) int {
		if row == 2*129 {
			return 120
		}
		return given[row]
	}).section("", "")
	assert.Contains(t, s.Text, "100 classes that are confused most, of 130")
	assert.Equal(t, []string{"97", "120", "129"}, s.HeatMap.Classes[97:])
	assert.Equal(t, []int{0, 1, 1}, s.HeatMap.Counts[99][97:])
	assert.Equal(t, [][]string{{"129", "120", "1", "50.0%"}}, s.Table.Rows)
}
