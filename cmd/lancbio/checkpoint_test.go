package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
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
	for _, flags := range []string{"", "--outer-step 50", "--method ttsa --batch 8", "--preset adaptive", "--preset adaptive --batch 8"} {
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
	writeFile(t, "copy", good)
	writeFile(t, "short", good[:len(good)-1])
	writeFile(t, "notes", []byte("not to be lost"))
	for flags, want := range map[string]string{
		"--resume":                        study.DefaultCheckpoint,
		"--resume good":                   "--resume=FILE",
		"--resume=":                       "needs a file",
		"--resume=short":                  "cut short",
		"--resume=notes":                  "not a lancbio checkpoint",
		"--checkpoint notes":              "will not be replaced",
		"--checkpoint .":                  "will not be replaced",
		"--checkpoint good":               "another run's checkpoint",
		"--checkpoint good --seed 2":      "another run's checkpoint",
		"--checkpoint good --resume=copy": "another run's checkpoint",
		"--resume=good --seed 2":          "other flags",
		"--resume=good --preset paper":    "other options",
	} {
		got := invoke(t.Context(), base+flags)
		assert.NotZero(t, got.code, flags)
		assert.Contains(t, got.stderr, want, flags)
	}
	after, err := os.ReadFile("good")
	require.NoError(t, err)
	assert.Equal(t, good, after)
}

func TestAnInterruptKeepsAnotherRunsCheckpoint(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "run nonconvex --dim 4 --method ttsa --json --iters "
	first := invoke(&countdown{t.Context(), 70}, line+"1000").result(t, 1)
	succeed(t, line+"3") // which saves nothing, and so is not in the way
	assert.Contains(t, invoke(t.Context(), line+"3 --checkpoint-every 1s").stderr, "another run's checkpoint")

	got := invoke(&countdown{t.Context(), 140}, line+"1000 --seed 2")
	assert.Contains(t, got.stderr, "To continue, repeat the command with --resume=lancbio-2.checkpoint")
	assert.Equal(t, got.result(t, 1).Iterations, succeed(t, line+"1 --seed 2 --resume=lancbio-2.checkpoint").result(t, 0).Iterations)
	assert.Equal(t, first.Iterations, succeed(t, line+"1 --resume").result(t, 0).Iterations)
}

func TestTwoRunsAtOnceKeepACheckpointEach(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "run nonconvex --dim 4 --method ttsa --json --checkpoint saved --iters "
	got := meanwhile(t, line+"5", "dimension 4", func() { succeed(t, line+"3 --seed 2") })
	assert.Contains(t, got.stderr, "saved holds another run's checkpoint")
	assert.Equal(t, 3, succeed(t, line+"1 --seed 2 --resume").result(t, 0).Iterations)
	assert.Equal(t, 5, succeed(t, line+"1 --checkpoint saved-2 --resume").result(t, 0).Iterations)
}

// resumeSaved resumes a copy of a file in savedRuns, whose README describes them.
func resumeSaved(t *testing.T, name, line string, extra ...string) outcome {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	writeFile(t, path, []byte(readText(t, savedRuns+name+".lancbio")))
	return invoke(t.Context(), line+" --json", append(extra, "--resume="+path)...)
}

const savedRuns = "../../testdata/run-checkpoints/"

func TestVersionOneRunsResume(t *testing.T) {
	for preset, iters := range map[string]string{"auto": "1000", "paper": "15"} {
		line := "run synthetic --dim 4 --preset " + preset + " --iters "
		saved := resumeSaved(t, "v1-"+preset, line+"1").result(t, 0)
		assert.Equal(t, 6, saved.Iterations, preset)

		got, want := resumeSaved(t, "v1-"+preset, line+iters).result(t, 0), succeed(t, line+iters+" --json").result(t, 0)
		assert.Equal(t, want.Solver+" "+want.Status, got.Solver+" "+got.Status)
		assert.Less(t, got.Upper, saved.Upper, preset)
		assert.InEpsilon(t, float64(want.Upper), float64(got.Upper), 1e-8, preset)
	}
}

// rareWordFolder holds posts with enough words that a new run merges them.
func rareWordFolder(t *testing.T) string {
	dir := t.TempDir()
	for i := range 16 {
		text := fmt.Sprint("topic", i%2)
		for w := range 130 {
			text += fmt.Sprintf(" w%dx%d", i, w)
		}
		writeFile(t, filepath.Join(dir, []string{"train", "test"}[i/8], fmt.Sprint("c", i%2), fmt.Sprint(i)), []byte(text))
	}
	return dir
}

func TestAnUnmergedRunStaysSo(t *testing.T) {
	const line = "run newsgroups --preset paper --method soba --json --iters "
	data, path := "--data="+rareWordFolder(t), filepath.Join(t.TempDir(), "run")
	want := invoke(t.Context(), line+"6", data).result(t, 0)
	writeFile(t, path, []byte(readText(t, savedRuns+"v1-words.lancbio")))
	invoke(t.Context(), line+"4 --checkpoint-every 1h", data, "--resume="+path).result(t, 0) // which saves it in the present version
	assert.InEpsilon(t, float64(want.Upper), float64(invoke(t.Context(), line+"6", data, "--resume="+path).result(t, 0).Upper), 1e-10)

	require.NoError(t, os.Remove(path))
	invoke(t.Context(), line+"4 --checkpoint-every 1h", data, "--checkpoint="+path).result(t, 0)
	assert.Equal(t, want.Upper, invoke(t.Context(), line+"6", data, "--resume="+path).result(t, 0).Upper)
}

func TestSavedSeriesResume(t *testing.T) {
	const base = "run hyperclean --preset auto --method lancbio,soba "
	data, out := imageFolder(t), t.TempDir()
	for name, flags := range map[string]string{
		"v1-series": "--iters 4 --seeds 2",
		"v2-series": "--iters 300 --precision 32 --seed 2",
	} {
		want := outcome{stdout: readText(t, savedRuns+name+".jsonl")}.results(t, 0)
		for i := range want { // the release printed no solver, and a method under every preset
			preset := study.Preset(want[i].Preset)
			if want[i].Solver = preset.Solver(); preset != study.Paper {
				want[i].Method = ""
			}
		}
		resumed := resumeSaved(t, name, base+flags, "--data", data, "--out", filepath.Join(out, name))
		got, last := resumed.results(t, 0), len(want)-1
		require.Len(t, got, len(want), name)
		assert.Equal(t, want[:last], got[:last], name)
		// The last run is measured again, and other processors round differently.
		assert.Equal(t, want[last].HVPs, got[last].HVPs, name)
		assert.InEpsilon(t, float64(want[last].Upper), float64(got[last].Upper), 1e-5, name)
		assert.Equal(t, name == "v2-series", strings.Contains(resumed.stderr, "stalled"), name)
	}
	trace := readText(t, filepath.Join(out, "v1-series", "hyperclean_lancbio_auto_seed=1.csv"))
	assert.Len(t, parseRecords(t, trace), 1+4)
}

func TestStallHasReasonAndAdvice(t *testing.T) {
	got := resumeSaved(t, "v2-series", "run hyperclean --preset auto --method lancbio,soba --iters 300 --precision 32 --seed 2", "--data", imageFolder(t))
	assert.Regexp(t, `"status":"stalled","reason":"inconsistent"`, got.stdout)
	assert.Equal(t, 1, strings.Count(got.stdout, `"reason"`))
	assert.Contains(t, got.stderr, "quasi-newton seed=2 stalled (inconsistent). "+bilevel.StallInconsistent.Advice()+"\n")
	assert.Contains(t, got.results(t, 0)[0].rows(), row{"status", "stalled (inconsistent)"})
}
