package rawcsr

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/sparse"
)

func TestTheTypesHaveOneLayout(t *testing.T) {
	public := reflect.TypeFor[sparse.CSR]()
	require.Equal(t, 1, public.NumField())
	require.Equal(t, reflect.TypeFor[kernel.CSR[float64]](), public.Field(0).Type)
}
