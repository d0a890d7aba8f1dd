//go:build !mpi && !opencl

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestErrorsNameTheBuildTags(t *testing.T) {
	for _, line := range []string{"demo", "tune a.csv", "clean a.csv --trusted b.csv", "run hyperclean --data a"} {
		got := invoke(t.Context(), line+" --device opencl:1")
		assert.Equal(t, 1, got.code)
		assert.Contains(t, got.stderr, "-tags opencl")
	}
	for _, name := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"} {
		t.Setenv(name, "2")
		got := invoke(t.Context(), "demo")
		assert.Equal(t, 1, got.code)
		assert.Contains(t, got.stderr, "-tags mpi")
		assert.Contains(t, got.stderr, "LANCBIO_MPI=off")
		t.Setenv(name, "1")
		succeed(t, "run synthetic --dim 4")
		t.Setenv(name, "")
	}
	assert.Contains(t, succeed(t, "info").stdout, "-tags opencl")
}
