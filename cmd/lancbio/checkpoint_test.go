package main

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/cmd/internal/study"
)

// countdown is a context that ends once it has been asked a number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestResumeCarriesTheTotals(t *testing.T) {
	data := imageFolder(t)
	for _, flags := range []string{"", "--outer-step 50", "--method ttsa --batch 8"} {
		t.Chdir(t.TempDir())
		base := "run hyperclean --json " + flags
		want := invoke(t.Context(), base+" --iters 9 --data", data).result(t, 0)
		invoke(t.Context(), base+" --iters 4 --checkpoint a --checkpoint-every 1ns --data", data).result(t, 0)
		assert.Equal(t, want, invoke(t.Context(), base+" --iters 9 --resume=a --data", data).result(t, 0), flags)
		assert.Equal(t, want, invoke(t.Context(), base+" --iters 9 --checkpoint a --resume --data", data).result(t, 0), "nothing is left to do")
		assert.Equal(t, 9, invoke(t.Context(), base+" --time 1ns --resume=a --data", data).result(t, 0).Iterations)
	}
}

func TestInterruptedSeriesResumes(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "run nonconvex --dim 4 --method lancbio-minres,ttsa --seeds 2 --iters 20 --json --out out"
	work := regexp.MustCompile(`"(seconds|hvps)":[^,]*`) // an abandoned iteration adds to these
	want := invoke(t.Context(), line)
	assert.NoFileExists(t, filepath.Join("out", study.DefaultCheckpoint))

	got := invoke(&countdown{t.Context(), 70}, line)
	assert.Contains(t, got.stderr, "saved to "+filepath.Join("out", study.DefaultCheckpoint)+"\nTo continue, repeat the command with --resume")
	resumed := 0
	for ; got.code == 1 && resumed < 50; resumed++ {
		got = invoke(&countdown{t.Context(), 70}, line+" --resume")
	}
	assert.Greater(t, resumed, 3)
	assert.Equal(t, work.ReplaceAllString(want.stdout, ""), work.ReplaceAllString(got.stdout, ""))
	trace, err := os.ReadFile(filepath.Join("out", "nonconvex_ttsa_seed=2.csv"))
	require.NoError(t, err)
	assert.Equal(t, 21, strings.Count(string(trace), "\n"))
	assert.Contains(t, invoke(t.Context(), line+" --resume --iters 30").stderr, "other flags")
}

func TestBadCheckpointsAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	const base = "run synthetic --dim 4 --iters 3 "
	require.Zero(t, invoke(t.Context(), base+"--checkpoint good").code)
	good, err := os.ReadFile("good")
	require.NoError(t, err)
	writeFile(t, "short", good[:len(good)-1])
	writeFile(t, "notes", []byte("not to be lost"))
	for flags, want := range map[string]string{
		"--resume":                     study.DefaultCheckpoint,
		"--resume good":                "--resume=FILE",
		"--resume=":                    "needs a file",
		"--resume=short":               "cut short",
		"--resume=notes":               "not a lancbio checkpoint",
		"--checkpoint notes":           "will not be replaced",
		"--checkpoint .":               "will not be replaced",
		"--resume=good --seed 2":       "other flags",
		"--resume=good --preset paper": "other options",
	} {
		got := invoke(t.Context(), base+flags)
		assert.NotZero(t, got.code, flags)
		assert.Contains(t, got.stderr, want, flags)
	}
	after, err := os.ReadFile("good")
	require.NoError(t, err)
	assert.Equal(t, good, after)
}
