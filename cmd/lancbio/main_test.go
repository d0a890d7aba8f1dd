package main

import (
	"context"
	"encoding/json"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

type outcome struct {
	code           int
	stdout, stderr string
}

// invoke runs the words of line, followed by extra, which may hold spaces.
func invoke(ctx context.Context, line string, extra ...string) outcome {
	var stdout, stderr strings.Builder
	code := run(ctx, append(strings.Fields(line), extra...), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// keys returns the keys of the one line of JSON that was printed.
func (o outcome) keys(t *testing.T) []string {
	t.Helper()
	require.Equal(t, 1, strings.Count(o.stdout, "\n"), o.stderr)
	var fields map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &fields))
	return slices.Collect(maps.Keys(fields))
}

func TestHelp(t *testing.T) {
	for line, want := range map[string]string{
		"help":                 "Commands:",
		"--help":               "Commands:",
		"help run":             "--outer-step STEP",
		"run synthetic --help": "--workers N",
		"info -h":              "Usage: lancbio info [flags]",
	} {
		got := invoke(t.Context(), line)
		assert.Equal(t, outcome{0, got.stdout, ""}, got, line)
		assert.Contains(t, got.stdout, want, line)
	}
}

func TestIndependentJobsUnderALauncher(t *testing.T) {
	inFolderWithData(t)
	t.Setenv("PMIX_RANK", "3")
	t.Setenv("LANCBIO_MPI", "off")
	succeed(t, "tune a.csv")
	t.Setenv("LANCBIO_MPI", "of")
	assert.Contains(t, invoke(t.Context(), "tune a.csv").stderr, "must be off or unset")
	t.Setenv("LANCBIO_MPI", "")
	for _, line := range []string{"--version", "info", "help", "help clean", "tune a.csv -h", "run --help", "predict lancbio-out/model.lancbio b.csv"} {
		assert.NotEmpty(t, succeed(t, line).stdout, line)
	}
}

func TestBadUsage(t *testing.T) {
	for line, want := range map[string]string{
		"":                                  "Commands:",
		"walk":                              `unknown command "walk"`,
		"--json":                            "name a command",
		"info now":                          `unexpected argument "now"`,
		"run":                               "synthetic, nonconvex, hyperclean, newsgroups",
		"run mnist":                         `unknown task "mnist"`,
		"run synthetic extra":               `unexpected argument "extra"`,
		"run synthetic --device opencl":     "does not apply to synthetic",
		"demo --device cpu:1":               "want cpu, opencl, or opencl:N",
		"demo --device opencl:x":            "want cpu, opencl, or opencl:N",
		"run -- synthetic --json":           `unexpected argument "--json"`,
		"run synthetic --speed 3":           "unknown flag --speed",
		"run synthetic --iters":             "--iters needs a value",
		"run synthetic --iters 0":           `--iters "0"`,
		"run synthetic --time 40":           "such as 40s",
		"run synthetic --target NaN":        "finite",
		"run synthetic --seed -1":           `--seed "-1"`,
		"run synthetic --workers 0":         `--workers "0"`,
		"run synthetic --outer-step 0":      "above 0",
		"run synthetic --method newton":     "newton",
		"run synthetic --preset fast":       "want auto, adaptive or paper",
		"run synthetic --precision 16":      "want 64 or 32",
		"run synthetic --precision 32":      "does not apply to synthetic",
		"run synthetic --noise 0.5":         "--noise does not apply to synthetic",
		"run synthetic --data x":            "--data does not apply to synthetic",
		"run hyperclean --data x --dim 3":   "--dim does not apply to hyperclean",
		"run newsgroups --data x --noise 0": "--noise does not apply to newsgroups",
		"run hyperclean --noise 1.5":        "from 0 to 1",
		"run hyperclean":                    "cvdfoundation/mnist",

		"run synthetic --subspace 2 --subspace-start 3":       "above --subspace 2",
		"run nonconvex --subspace-grow 5":                     "need each other",
		"run synthetic --dim 4,40000":                         "must be between 1 and",
		"run nonconvex --dim 2000000000":                      "--dim",
		"run synthetic --method soba,soba":                    "soba is listed twice",
		"run synthetic --linear-iters 2,,3":                   "whole number",
		"run synthetic --batch 8":                             "--batch does not apply",
		"run newsgroups --data x --batch paper":               "no mini-batch",
		"run synthetic --dim 4 --hold 1,500":                  "Hold",
		"run synthetic --seed 18446744073709551615 --seeds 2": "largest seed",
	} {
		got := invoke(t.Context(), line)
		assert.Equal(t, outcome{2, "", got.stderr}, got, line)
		assert.Contains(t, got.stderr, want, line)
	}
}

func TestInfo(t *testing.T) {
	assert.Contains(t, invoke(t.Context(), "info").stdout, runtime.GOOS+"/"+runtime.GOARCH)
	got := invoke(t.Context(), "info --json")
	assert.Zero(t, got.code)
	assert.ElementsMatch(t, strings.Fields("version go os arch cpu cores kernel devices"), slices.DeleteFunc(got.keys(t), func(key string) bool { return key == "no_devices" }))
	assert.Contains(t, got.stdout, `"kernel":"`+vec.Kernel()+`"`)
}

func TestNonFiniteNumbersAreNull(t *testing.T) {
	text, err := json.Marshal([]number{0.5, number(math.NaN()), number(math.Inf(-1))})
	require.NoError(t, err)
	assert.Equal(t, "[0.5,null,null]", string(text))
}

func TestProgressLinesAreSparse(t *testing.T) {
	for perIteration, want := range map[time.Duration]int{time.Microsecond: 0, 100 * time.Millisecond: 9} {
		var out strings.Builder
		p := newProgress(&out, bilevel.Stop{Iters: 1000})
		for k := 1; k < 1000; k++ {
			p.update(bilevel.Stats{Iterations: k, Elapsed: time.Duration(k) * perIteration})
		}
		p.clear()
		assert.Equal(t, want, strings.Count(out.String(), "\n"))
		assert.NotContains(t, out.String(), "\r")
	}
}

func TestProgressBarFitsAndClears(t *testing.T) {
	var out strings.Builder
	p := &progress{w: &out, stop: bilevel.Stop{Iters: 100, Time: 4 * time.Second}, columns: 28}
	p.update(bilevel.Stats{Iterations: 1, Elapsed: 2 * time.Second})
	p.clear()
	assert.Equal(t, "\r[==========          ]  50%\r"+strings.Repeat(" ", 27)+"\r", out.String())
}
