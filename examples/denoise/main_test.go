package main

import (
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

func TestDenoisesAnotherPicture(t *testing.T) {
	fresh := paint(2)
	r, denoised, err := learnAndApply(t.Context(), paint(1), fresh)
	require.NoError(t, err)
	assert.Equal(t, bilevel.Converged, r.Status)
	assert.Greater(t, fresh.psnr(denoised), fresh.psnr(fresh.noisy)+12)

	path := filepath.Join(t.TempDir(), "out.png")
	require.NoError(t, writePNG(path, fresh.noisy, denoised))
	file, err := os.Open(path)
	require.NoError(t, err)
	img, err := png.Decode(file)
	require.NoError(t, err)
	require.NoError(t, file.Close())
	grey, _, _, _ := img.At(zoom*side+gap+zoom*7, zoom*5).RGBA()
	assert.InDelta(t, denoised[5*side+7], float64(grey)/0xffff, 1.0/255)
}
