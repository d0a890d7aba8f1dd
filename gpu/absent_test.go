//go:build !opencl || !cgo

package gpu

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestErrorsNameTheBuildTag(t *testing.T) {
	_, listing := Devices()
	_, opening := Open(-1)
	for _, err := range []error{listing, opening} {
		assert.ErrorIs(t, err, ErrUnavailable)
		assert.ErrorContains(t, err, "-tags opencl")
	}
}
