package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lancbio/lancbio/bench/internal/inputs"
	"github.com/lancbio/lancbio/bench/internal/meter"
	"github.com/lancbio/lancbio/bench/internal/whole"
	"github.com/lancbio/lancbio/dataset"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func finished(name string, wall time.Duration, r whole.Result) whole.Contender {
	r.Usage = meter.Usage{Wall: wall, CPU: wall / 2, Peak: 30e6}
	return whole.Contender{Name: name, Run: func(context.Context) (whole.Result, error) { return r, nil }}
}

func TestReportContests(t *testing.T) {
	fixed := func(f field) func(*env) (*field, error) { return func(*env) (*field, error) { return &f, nil } }
	contenders := []whole.Contender{
		finished(ours, 2*time.Second, whole.Result{Training: 1.5, Passes: 40, Accuracy: 0.9, Loss: 1}),
		finished("a", 6*time.Second, whole.Result{Accuracy: 0.91, Loss: 2}),
		finished("b", 4*time.Second, whole.Result{Accuracy: 0.9}),
	}
	var out strings.Builder
	err := reportContests(t.Context(), &out, testEnv(t, ""), []contest{
		{"unequal", fixed(field{contenders: contenders, identical: true})},
		{"fair", fixed(field{contenders: contenders, speedups: []float64{0, 2.8, 4}})},
		contests(tinySizes)[0],
	}, tinyPace)
	assert.ErrorContains(t, err, "unequal: a disagrees")
	assert.Contains(t, out.String(), `
| fair | lancbio | 2 s | 1 s | 500 ms | 1.5 s | 30 MB | 40 | 90.00% |  |  |  |
| fair | a | 6 s | 3 s | – | – | 30 MB | – | 91.00% | 3.00×; -1.000 points | ≥ 2.8×; accuracy no lower | yes; **no** |
| fair | b | 4 s | 2 s | – | – | 30 MB | – | 90.00% | 2.00×; +0.000 points | ≥ 4×; accuracy no lower | **no**; yes |
| job/tune-newsgroups | skipped: no data`)
	assert.Contains(t, out.String(), "2 of 4 judged targets met")
}

// writeCorpus writes four classes of texts, each with a word of its own.
func writeCorpus(t *testing.T) string {
	root := t.TempDir()
	for _, part := range []string{"notes-train", "notes-test"} {
		for _, class := range []string{"ant", "bee", "cat", "dog"} {
			dir := filepath.Join(root, part, class)
			require.NoError(t, os.MkdirAll(dir, 0o750))
			for _, word := range strings.Fields("red green blue black white grey") {
				require.NoError(t, os.WriteFile(filepath.Join(dir, word), []byte("the "+word+" "+class), 0o600))
			}
		}
	}
	return root
}

func TestEveryContenderLearnsFromTinyInputs(t *testing.T) {
	e := testEnv(t, "")
	e.cores = []string{""}
	images, err := sparseSet(shape{150, 6, 3}, 0.5, 40, 1)
	require.NoError(t, err)
	images.X = marked(images)
	list := workloads(tinySizes)[1:]
	list[0].inputs = func(e *env) (inputs.Files, error) { return inputs.TwoClassText(e.inputs, writeCorpus(t)) }
	list[2].inputs = func(e *env) (inputs.Files, error) { return inputs.NoisyImages(e.inputs, images, images, 120, 30) }
	for _, w := range list {
		f, results, err := contest{build: w.againstPeers}.run(t.Context(), e, 1)
		require.NoError(t, err, w.name)
		t.Log(w.name, f.notes)
		for i, r := range results {
			assert.Greater(t, r.Accuracy, 0.7, "%s by %s", w.name, f.contenders[i].Name)
		}
	}
}

// marked returns the rows of s with a bright pixel in the column of their class.
func marked(s dataset.Set) dataset.Dense {
	rows, cols := s.X.Dims()
	x := dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, rows*cols)}
	for i, label := range s.Labels {
		for j, v := range s.X.Row(i) {
			x.Data[i*cols+j] = v
		}
		x.Data[i*cols+label] = 255
	}
	return x
}
