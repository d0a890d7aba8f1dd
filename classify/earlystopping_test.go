package classify

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/tasks"
)

func TestEarlyStoppingKeepsTheBestIterate(t *testing.T) {
	problem, err := tasks.NewSynthetic(4, 1, 1)
	require.NoError(t, err)
	defer func() { assert.NoError(t, problem.Close()) }()
	losses := []float64{9, 8, 7, 7.5, 6, 6.5, 7, 1}
	for name, c := range map[string]struct {
		d                earlyStopping
		iterations, best int
	}{
		"the limit":            {earlyStopping{scale: slices.Repeat([]float64{0.1}, 4), iters: 2, patience: 2}, 2, 1},
		"one idle iteration":   {earlyStopping{scale: slices.Repeat([]float64{0.1}, 4), iters: 8, patience: 1}, 4, 2},
		"two in a row":         {earlyStopping{scale: slices.Repeat([]float64{0.1}, 4), iters: 8, patience: 2}, 7, 4},
		"no gain within reach": {earlyStopping{scale: slices.Repeat([]float64{1e-9}, 4), iters: 8, patience: 2}, 1, 0},
	} {
		var xs, ys [][]float64
		c.d.problem, c.d.gain, c.d.progress = problem, 1e-6, func(float64) {}
		c.d.score = func(x, y []float64) (loss, accuracy float64) {
			xs, ys = append(xs, slices.Clone(x)), append(ys, slices.Clone(y))
			return losses[len(xs)-1], 0
		}
		var s Summary
		x0, y0, _ := problem.Start()
		x, y, err := c.d.run(t.Context(), x0, y0, &s)
		require.NoError(t, err, name)
		require.Len(t, s.Curve, c.iterations, name)
		assert.Equal(t, c.iterations, s.Stats.Iterations, name)
		assert.Equal(t, xs[c.best], x, name)
		assert.Equal(t, ys[c.best], y, name)
	}
}
