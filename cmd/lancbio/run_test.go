package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/cmd/internal/study"
)

const (
	commonKeys   = "task solver method preset seed status iterations seconds passes hvps upper residual hypergradient kernel"
	learningKeys = commonKeys + " features test_loss test_accuracy"
)

// result decodes the output, without the time so that runs can be compared.
func (o outcome) result(t *testing.T, wantCode int) (r runResult) {
	t.Helper()
	require.Equal(t, wantCode, o.code, o.stderr)
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &r))
	r.Seconds = 0
	return r
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, data, 0o644))
}

// writeImages writes n images of 3 × width pixels, whose bright row is their class.
func writeImages(t *testing.T, dir, part string, n, width int, classes ...int) {
	t.Helper()
	header := func(dims ...int) []byte {
		b := []byte{0, 0, 8, byte(len(dims))}
		for _, d := range dims {
			b = binary.BigEndian.AppendUint32(b, uint32(d))
		}
		return b
	}
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	images, labels := header(n, 3, width), header(n)
	for i := range n {
		class := classes[i%len(classes)]
		image := make([]byte, 3*width)
		for j := range width {
			image[class%3*width+j] = byte(128 + rng.IntN(128))
		}
		images, labels = append(images, image...), append(labels, byte(class))
	}
	writeFile(t, filepath.Join(dir, part+"-images-idx3-ubyte"), images)
	writeFile(t, filepath.Join(dir, part+"-labels.idx1-ubyte"), labels)
}

// imageFolder's test set lacks the first class, so its labels need renumbering.
func imageFolder(t *testing.T) string {
	dir := t.TempDir()
	writeImages(t, dir, "train", 120, 3, 0, 1, 2)
	writeImages(t, dir, "t10k", 20, 3, 1, 2)
	return dir
}

// postFolder has 2 topic words, 1 common word and 12 rare words in its training posts.
func postFolder(t *testing.T) string {
	dir := t.TempDir()
	for _, part := range []string{"train", "test"} {
		for _, topic := range []string{"hockey", "space"} {
			for i := range 6 {
				text := fmt.Sprintf("The %s %s%s%d", topic, part, topic, i)
				writeFile(t, filepath.Join(dir, "news-"+part, topic, fmt.Sprint(i)), []byte(text))
			}
		}
	}
	return dir
}

func TestSynthetic(t *testing.T) {
	got := invoke(t.Context(), "run synthetic --dim 8 --iters 30 --seed 7 --json --preset paper")
	assert.ElementsMatch(t, strings.Fields(commonKeys), got.keys(t))
	r := got.result(t, 0)
	assert.Equal(t, "synthetic lancbio 7 iteration-limit 30", fmt.Sprintf("%s %s %d %s %d", r.Task, r.Method, r.Seed, r.Status, r.Iterations))
	assert.Equal(t, r, invoke(t.Context(), "run --json --seed=7 --preset paper synthetic --dim 8 -iters 30 --method lancbio").result(t, 0))
	assert.Regexp(t, `(?m)^iterations +30$`, invoke(t.Context(), "run synthetic --dim 8 --iters 30 --preset paper").stdout)
}

func TestPresetChoice(t *testing.T) {
	const base = "run synthetic --dim 8 --json "
	r := invoke(t.Context(), base).result(t, 0)
	assert.Equal(t, "auto converged", r.Preset+" "+r.Status)
	assert.Equal(t, "paper", invoke(t.Context(), base+"--subspace 3").result(t, 0).Preset)
	assert.NotContains(t, invoke(t.Context(), base+"--method lancbio,soba").stdout, "auto")
	assert.Regexp(t, `"auto".*\n.*"paper"`, invoke(t.Context(), base+"--method lancbio,soba --preset auto").stdout)
	assert.Contains(t, invoke(t.Context(), base+"--preset auto --subspace 3").stderr, "--subspace needs --preset paper")
}

func TestSolversGoByTheirOwnNames(t *testing.T) {
	t.Chdir(t.TempDir())
	const base = "run synthetic --dim 4 --iters 3 "
	const mixed = base + "--preset auto --method lancbio,lancbio-minres,soba "
	var got []string
	for _, line := range []string{mixed, base + "--subspace 2,3 "} {
		for _, r := range invoke(t.Context(), line+"--json").results(t, 0) {
			got = append(got, r.Solver+" "+r.Method)
		}
	}
	assert.Equal(t, []string{"quasi-newton ", "quasi-newton ", "paper soba", "paper lancbio", "paper lancbio"}, got)
	assert.Regexp(t, `\nquasi-newton  .*\nquasi-newton \(--method lancbio-minres\) .*\nsoba `, succeed(t, mixed).stdout)
	for _, preset := range []string{"auto", "adaptive"} {
		assert.NotContains(t, succeed(t, base+"--json --preset "+preset).stdout, `"method"`)
	}
	assert.Regexp(t, `(?m)^method +lancbio$`, succeed(t, base+"--preset paper").stdout)

	single := succeed(t, base+"--out .").stdout
	assert.Regexp(t, `(?m)^solver +quasi-newton \(L-BFGS`, single)
	assert.NotContains(t, single, "lancbio")
	page := readText(t, "report.html")
	assert.Contains(t, page, "quasi-newton is L-BFGS")
	assert.NotRegexp(t, `>lancbio( auto)?<`, page)
}

func TestEverySettingChangesTheRun(t *testing.T) {
	const base = "run synthetic --dim 8 --iters 30 --json --outer-decay 0.5 --inner-decay 0.5 "
	seen := map[number]string{}
	for _, flag := range []string{
		"", "--seed 2", "--dim 9", "--outer-step 0.5", "--outer-decay 0", "--outer-min 0.5",
		"--inner-step 5e-6", "--inner-decay 0", "--inner-min 5e-6", "--inner-iters 2",
		"--subspace 1", "--subspace-start 4", "--subspace-grow 2",
		"--subspace-start 4 --hold 2", "--method amigo-gd", "--method amigo-gd --linear-step 5e-6", "--method amigo-gd --linear-iters 2",
	} {
		residual := invoke(t.Context(), base+flag).result(t, 0).Residual
		assert.NotContains(t, seen, residual, flag)
		seen[residual] = flag
	}
}

func TestStopping(t *testing.T) {
	const base = "run synthetic --dim 4 --json "
	assert.Equal(t, "target", invoke(t.Context(), base+"--target 1e9").result(t, 0).Status)
	assert.Equal(t, "time-limit", invoke(t.Context(), base+"--time 1ns").result(t, 0).Status)
	assert.Equal(t, 3, invoke(t.Context(), base+"--iters 3 --time 1h").result(t, 0).Iterations)

	diverged := invoke(t.Context(), base+"--inner-step 1e3")
	assert.Equal(t, "failed", diverged.result(t, 1).Status)
	assert.Contains(t, diverged.stderr, "iteration")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	t.Chdir(t.TempDir())
	interrupted := invoke(ctx, base)
	assert.Equal(t, "canceled", interrupted.result(t, 1).Status)
	assert.Contains(t, interrupted.stderr, "interrupted")
	assert.FileExists(t, study.DefaultCheckpoint)
}

func TestHyperClean(t *testing.T) {
	const base = "run hyperclean --noise 0.4 --iters 30 --outer-step 50 "
	dir := imageFolder(t)
	got := invoke(t.Context(), base+"--json --workers 1 --data", dir)
	assert.ElementsMatch(t, strings.Fields(learningKeys), got.keys(t))
	r := got.result(t, 0)
	assert.Equal(t, 9, r.Features)
	assert.Equal(t, number(1), *r.TestAccuracy)
	assert.Greater(t, r.Passes, r.HVPs)
	assert.Less(t, r.Upper, invoke(t.Context(), base+"--json --outer-step 1e-9 --data", dir).result(t, 0).Upper/2,
		"learning the weights should beat leaving them equal")

	assert.Equal(t, r, invoke(t.Context(), base+"--json --workers 3 --data", dir).result(t, 0))
	single := invoke(t.Context(), base+"--json --precision 32 --data", dir).result(t, 0)
	assert.InDelta(t, float64(r.Upper), float64(single.Upper), 1e-3)
	assert.Regexp(t, `test accuracy +100.00%`, invoke(t.Context(), base+"--data", dir).stdout)
}

func TestNewsgroups(t *testing.T) {
	got := invoke(t.Context(), "run newsgroups --iters 10 --outer-step 1 --inner-step 1 --json --data", postFolder(t))
	assert.ElementsMatch(t, strings.Fields(learningKeys), got.keys(t))
	r := got.result(t, 0)
	assert.Equal(t, 15, r.Features)
	assert.Equal(t, number(1), *r.TestAccuracy)
	assert.Less(t, float64(*r.TestLoss), math.Ln2)
}

func TestBadDataNamesTheFileAndItsSource(t *testing.T) {
	refused := func(task, data, want string) {
		t.Helper()
		got := invoke(t.Context(), "run --json --data", data, task)
		assert.Equal(t, outcome{1, "", got.stderr}, got)
		assert.Contains(t, got.stderr, want)
		assert.Contains(t, got.stderr, data)
		assert.Contains(t, got.stderr, map[string]string{"hyperclean": "cvdfoundation/mnist", "newsgroups": "qwone.com"}[task])
	}
	dir := t.TempDir()
	refused("hyperclean", dir, "train-images-idx3-ubyte.gz")
	writeImages(t, dir, "train", 6, 3, 0)
	refused("hyperclean", dir, "at least 2 classes")
	writeImages(t, dir, "train", 6, 3, 0, 1)
	refused("hyperclean", dir, "t10k-images-idx3-ubyte.gz")
	writeImages(t, dir, "t10k", 6, 2, 0, 1)
	refused("hyperclean", dir, "has 6 pixels")
	writeImages(t, dir, "t10k", 6, 3, 0, 7)
	refused("hyperclean", dir, "t10k-labels.idx1-ubyte")
	images := filepath.Join(dir, "train-images-idx3-ubyte")
	require.NoError(t, os.Truncate(images, 30))
	refused("hyperclean", dir, images)
	refused("hyperclean", images, "name the folder")

	archive := filepath.Join(t.TempDir(), "news.tar.gz")
	refused("newsgroups", archive, "news.tar.gz")
	writeFile(t, archive, []byte("<html>Not found</html>"))
	refused("newsgroups", archive, "news.tar.gz")
	dir = postFolder(t)
	require.NoError(t, os.RemoveAll(filepath.Join(dir, "news-test")))
	refused("newsgroups", dir, `ends in "test"`)
}

func TestLogHasALineForEachIteration(t *testing.T) {
	for _, preset := range []string{"auto", "adaptive", "paper"} {
		line := "run synthetic --dim 4 --iters 3 --seeds 2 --json --preset " + preset
		plain, logged := succeed(t, line), succeed(t, line+" --log")
		assert.Regexp(t, `^synthetic.*\n(run . of 2.*\n +iter .*\n +1 .*\n +2 .*\n +3 .*\n){2}$`, logged.stderr)
		assert.NotContains(t, plain.stderr, "iter ")
		assert.Equal(t, plain.results(t, 0), logged.results(t, 0))
	}
}

func TestUnreadFlagsAreNoted(t *testing.T) {
	for flags, want := range map[string]string{
		"":                                       "",
		"--preset auto":                          "",
		"--method lancbio-minres --preset paper": "",
		"--method all --linear-iters 2":          "",
		"--method lancbio-minres":                "--method lancbio-minres has no effect without --preset paper",
		"--method soba --preset auto":            "--preset auto has no effect on soba",
		"--method soba --inner-iters 2":          "--inner-iters has no effect",
	} {
		stderr := succeed(t, "run synthetic --dim 4 --iters 1 "+flags).stderr
		assert.Contains(t, stderr, want, flags)
		assert.Equal(t, want != "", strings.Contains(stderr, "no effect"), flags)
	}
}
