package main

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// results decodes each line of the output as result does.
func (o outcome) results(t *testing.T, wantCode int) (all []runResult) {
	t.Helper()
	require.Equal(t, wantCode, o.code, o.stderr)
	for line := range strings.Lines(o.stdout) {
		all = append(all, outcome{stdout: line}.result(t, 0))
	}
	return all
}

func TestRunsDoNotAffectEachOther(t *testing.T) {
	for _, task := range [][]string{
		{"synthetic", "--dim=6"},
		{"hyperclean", "--batch=16", "--outer-step=1", "--data", imageFolder(t)},
		{"newsgroups", "--batch=4", "--outer-step=1", "--inner-step=1", "--linear-step=1", "--data", postFolder(t)},
	} {
		const base = "run --json --preset paper --iters 4 "
		all := invoke(t.Context(), base+"--method all --seed 4 --seeds 2", append(task, "--out", t.TempDir())...).results(t, 0)
		require.Len(t, all, 20)
		for _, r := range all[10:] {
			assert.Equal(t, r, invoke(t.Context(), base+"--seed 5 --method "+r.Method, task...).result(t, 0))
		}
	}
}

func TestSweepsFollowWhatAMethodUses(t *testing.T) {
	const line = "run synthetic --dim 4 --iters 3 --method lancbio,amigo-cg,soba --subspace 2,3 --linear-iters 1,2"
	var got []string
	for text := range strings.Lines(invoke(t.Context(), line+" --json").stdout) {
		var r struct {
			Method   string
			Subspace int
			Iters    int `json:"linear_iters"`
		}
		require.NoError(t, json.Unmarshal([]byte(text), &r))
		got = append(got, fmt.Sprint(r))
	}
	assert.Equal(t, []string{"{lancbio 2 0}", "{lancbio 3 0}", "{amigo-cg 0 1}", "{amigo-cg 0 2}", "{soba 0 0}"}, got)
	assert.Regexp(t, `(?m)^lancbio m=3 .*\namigo-cg I=1 `, invoke(t.Context(), line).stdout)
	assert.Contains(t, invoke(t.Context(), line+" --method soba").stderr, "--subspace has no effect")
}

func TestTablesAgreeWithTheRuns(t *testing.T) {
	const line = "run synthetic --dim 3,5 --iters 9 --seeds 2"
	runs := invoke(t.Context(), line+" --json").results(t, 0)
	require.Len(t, runs, 4)
	assert.Equal(t, 5, runs[3].Dim)
	a, b := float64(runs[2].Upper), float64(runs[3].Upper)
	text := invoke(t.Context(), line).stdout
	assert.Contains(t, text, fmt.Sprintf("%#.5g ± %.2g", (a+b)/2, math.Abs(a-b)/math.Sqrt2))
	assert.Regexp(t, fmt.Sprintf(`upper d=5 +seconds\nquasi-newton .* %#.5g +[0-9.]+\n$`, (a+b)/2), text)
}

func TestAFailedRunSparesTheOthers(t *testing.T) {
	dir := t.TempDir()
	got := invoke(t.Context(), "run synthetic --dim 4 --iters 100 --inner-step 1e3,1e-5 --out", dir)
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `inner-step=1000[ -]+1 failed\n.*inner-step=1e-05 .* 100 +1 iteration-limit\n`, got.stdout)
	assert.Contains(t, got.stderr, "1 of 2 runs failed")
	assert.FileExists(t, filepath.Join(dir, "report.html"))

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got = invoke(ctx, "run synthetic --dim 4 --method soba,ttsa --out", dir)
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `1 canceled\nttsa.*not run\n`, got.stdout)

	got = invoke(t.Context(), "run synthetic --dim 4 --out", filepath.Join(dir, "report.html"))
	assert.Equal(t, outcome{1, "", got.stderr}, got, "a file is no folder")
}

func TestTraceAndReport(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	runs := invoke(t.Context(), "run hyperclean --json --method lancbio,f2sa --iters 150 --outer-step 5 --out", dir, "--data", imageFolder(t)).results(t, 0)
	text, err := os.ReadFile(filepath.Join(dir, "hyperclean_f2sa_seed=1.csv"))
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, strings.Fields("iterations seconds passes hvps test_accuracy test_loss residual upper hypergradient"), rows[0])
	assert.InDelta(t, 61, len(rows), 1)
	last, r := rows[len(rows)-1], runs[1]
	assert.Equal(t, []string{"150", fmt.Sprint(r.Passes), "0", "", fmt.Sprint(r.Upper)}, []string{last[0], last[2], last[3], last[6], last[7]})

	page, err := os.ReadFile(filepath.Join(dir, "report.html"))
	require.NoError(t, err)
	assert.Equal(t, 10, strings.Count(string(page), `role="img"`))
	assert.Contains(t, string(page), "no Hessian-vector products: f2sa.")
}

func TestNonConvex(t *testing.T) {
	r := invoke(t.Context(), "run nonconvex --method lancbio-minres --preset paper --iters 500 --json").result(t, 0)
	assert.InDelta(t, 100*(1.5*math.Pi-4)*(1.5*math.Pi-4)/101, float64(r.Upper), 1e-8)
	assert.InDelta(t, 0, float64(*r.Stationarity), 1e-6)
	assert.InDelta(t, 0, float64(*r.LowerGap), 1e-9)
}
