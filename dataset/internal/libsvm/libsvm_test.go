package libsvm_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/dataset/internal/libsvm"
)

func TestRefusals(t *testing.T) {
	for text, message := range map[string]string{
		"1 1:1\n1 18446744073709551615:1\n": `line 2: the index "18446744073709551615"`,
		"1 1:1 1:2\n":                       "line 1: index 1 occurs twice",
		"1 1:inf\n":                         `line 1: index 1: "inf" is not a finite number`,
		"1 1:1 2:1 3\n":                     `line 1: "3" is not a pair`,
		"1,2 1:1\n":                         "line 1: the row has several labels",
	} {
		assert.True(t, libsvm.Match(text), text)
		_, err := dataset.ReadInputs(t.Context(), dataset.Options{}, dataset.Input{Reader: strings.NewReader(text)})
		assert.ErrorContains(t, err, message)
	}
}

func TestALateMajorityDecidesTheMatch(t *testing.T) {
	const sampleLines = 200
	for _, rows := range []int{0, 99, 100, 101, sampleLines} {
		pairs, others := strings.Repeat("1 2:3 4:5\n", rows), strings.Repeat("1 2 3\n", sampleLines-rows)
		assert.Equal(t, rows > sampleLines/2, libsvm.Match(pairs+others), rows)
		assert.Equal(t, rows > sampleLines/2, libsvm.Match(others+pairs), rows)
	}
}
