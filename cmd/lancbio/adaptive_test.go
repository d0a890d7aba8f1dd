package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAdaptivePresetAgreesWithAuto(t *testing.T) {
	const line = "run synthetic --dim 4 --json"
	got, want := succeed(t, line+" --preset adaptive").result(t, 0), succeed(t, line).result(t, 0)
	assert.Equal(t, "adaptive adaptive", got.Solver+" "+got.Preset)
	assert.InEpsilon(t, float64(want.Upper), float64(got.Upper), 1e-4)
	assert.LessOrEqual(t, got.HVPs, 2*got.Iterations)
}

func TestAdaptivePresetWithBatches(t *testing.T) {
	data := imageFolder(t)
	got := invoke(t.Context(), "run hyperclean --json --preset adaptive --batch paper --iters 5 --data", data)
	assert.Equal(t, 256, got.result(t, 0).Batch)
	assert.Equal(t, "adaptive", got.result(t, 0).Solver)
	assert.Contains(t, invoke(t.Context(), "run hyperclean --preset auto --batch 8 --data", data).stderr, "--preset paper or adaptive")
}

func TestAdaptivePresetInAStudy(t *testing.T) {
	t.Chdir(t.TempDir())
	const base = "run synthetic --dim 4 --iters 5 --preset adaptive "
	got := succeed(t, base+"--method lancbio,soba --subspace 2,3 --out out")
	assert.Regexp(t, `\nadaptive m=2 .*\nadaptive m=3 .*\nsoba `, got.stdout)
	assert.Contains(t, got.stderr, "--preset adaptive has no effect on soba")
	assert.FileExists(t, filepath.Join("out", "synthetic_lancbio_adaptive_m=3_seed=1.csv"))
	page, err := os.ReadFile(filepath.Join("out", reportFile))
	require.NoError(t, err)
	assert.Contains(t, string(page), "adaptive is LancBiO")
	assert.Contains(t, invoke(t.Context(), base+"--outer-step 1").stderr, "--outer-step needs --preset paper")

	succeed(t, base+"--seeds 2 --checkpoint saved")
	assert.Equal(t, 1, invoke(t.Context(), base+"--seeds 2 --resume=saved --preset auto").code)
}
