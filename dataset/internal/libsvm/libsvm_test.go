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
