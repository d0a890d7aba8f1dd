//go:build mpi && cgo && unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/cmd/internal/study"

	"github.com/lancbio/lancbio/internal/testkit"
)

// TestMain makes the test binary the command when Open MPI starts it. Each rank
// leaves its process number in a folder, for tests that send it a signal.
func TestMain(m *testing.M) {
	if rank := os.Getenv("OMPI_COMM_WORLD_RANK"); rank != "" {
		if err := os.WriteFile(filepath.Join(os.Getenv("LANCBIO_PIDS"), rank), []byte(strconv.Itoa(os.Getpid())), 0o600); err != nil {
			panic(err)
		}
		main()
	}
	os.Exit(m.Run())
}

// launch starts a rank for each line, on this machine alone. It returns a way to
// signal a rank, and one to wait for the job, which fails the test if it hangs.
func launch(t *testing.T, lines ...string) (signal func(rank int, s syscall.Signal), wait func() outcome) {
	self, err := os.Executable()
	require.NoError(t, err)
	args := strings.Fields(`--allow-run-as-root --oversubscribe --bind-to none --mca mpi_yield_when_idle 1
		--mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include lo --mca oob_tcp_if_include lo`)
	for _, line := range lines {
		args = slices.Concat(args, []string{"-n", "1", self}, strings.Fields(line), []string{":"})
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd, pids := exec.CommandContext(ctx, "mpirun", args[:len(args)-1]...), t.TempDir()
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 5*time.Second
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr, cmd.Env = &stdout, &stderr, append(os.Environ(), "LANCBIO_PIDS="+pids)
	require.NoError(t, cmd.Start())
	signal = func(rank int, s syscall.Signal) {
		pid, err := strconv.Atoi(readText(t, filepath.Join(pids, strconv.Itoa(rank))))
		require.NoError(t, err)
		require.NoError(t, syscall.Kill(pid, s))
	}
	return signal, func() outcome {
		if err := cmd.Wait(); !errors.As(err, new(*exec.ExitError)) {
			require.NoError(t, err)
		}
		require.NoError(t, ctx.Err(), "the job hung\n%s", &stderr)
		return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
	}
}

func mpirun(t *testing.T, lines ...string) outcome {
	_, wait := launch(t, lines...)
	return wait()
}

func onRanks(t *testing.T, n int, line string) outcome {
	return mpirun(t, slices.Repeat([]string{line}, n)...)
}

// unevenImages has sets of 61 and 23 rows, which neither 2 nor 3 ranks share evenly.
func unevenImages(t *testing.T) string {
	dir := t.TempDir()
	writeImages(t, dir, "train", 122, 5, 0, 1, 2)
	writeImages(t, dir, "t10k", 23, 5, 0, 1, 2)
	return dir
}

// unevenPosts has sets of 35 rows, which share words so that the penalties matter.
func unevenPosts(t *testing.T) string {
	dir, rng := t.TempDir(), testkit.Rand(1)
	for part, posts := range map[string]int{"train": 70, "test": 35} {
		for i := range posts {
			var text []byte
			for range 12 {
				text = fmt.Appendf(text, "word%d ", 10*(i%5)+rng.IntN(60))
			}
			writeFile(t, filepath.Join(dir, "news-"+part, fmt.Sprint("topic", i%5), fmt.Sprint(i)), text)
		}
	}
	return dir
}

func assertAgree(t *testing.T, want, got runResult) {
	t.Helper()
	assert.Equal(t, []int{want.Iterations, want.Features}, []int{got.Iterations, got.Features})
	for _, pair := range [][2]number{{want.Upper, got.Upper}, {want.Residual, got.Residual}, {want.Hypergradient, got.Hypergradient}, {*want.TestLoss, *got.TestLoss}} {
		assert.InDelta(t, float64(pair[0]), float64(pair[1]), 1e-9*max(1, math.Abs(float64(pair[0]))), want.Method)
	}
}

func TestRanksAgreeWithOneProcess(t *testing.T) {
	images, posts := "run hyperclean --data "+unevenImages(t), "run newsgroups --data "+unevenPosts(t)
	for _, line := range []string{
		images + " --method all --outer-step 10",
		images + " --method all --outer-step 1 --batch 2", // which leaves a rank without a row
		posts + " --method all --outer-step 10 --inner-step 0.5 --linear-step 0.5",
	} {
		line += " --iters 20 --json"
		want := succeed(t, line).results(t, 0)
		for n := 1; n <= 3; n++ {
			got := onRanks(t, n, line).results(t, 0)
			require.Len(t, got, len(want))
			for i := range want {
				assertAgree(t, want[i], got[i])
			}
		}
	}
}

func TestCleanAndTuneOnRanks(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "noisy.csv", 101, 5)
	writeBlobs(t, "checked.csv", 25, 1000)
	for _, line := range []string{"clean noisy.csv --trusted checked.csv --features linear", "clean noisy.csv --features linear", "tune noisy.csv --features linear"} {
		line += " --test checked.csv --json --out "
		want, got := succeed(t, line+"one").learnt(t), mpirun(t, line+"first", line+"other", line+"other")
		require.Zero(t, got.code, got.stderr)
		assert.Equal(t, want.Flagged, got.learnt(t).Flagged)
		assert.InDelta(t, float64(*want.TestLoss), float64(*got.learnt(t).TestLoss), 1e-6)
		assert.NoDirExists(t, "other")
		// These parts of the report need the raw rows and the whole matrix.
		part := func(dir string) string {
			_, rest, found := strings.Cut(readText(t, filepath.Join(dir, reportFile)), "<h2>The most ")
			require.True(t, found)
			return rest[:strings.Index(rest, "</table")]
		}
		assert.Equal(t, part("one"), part("first"))
	}
	const line = "tune noisy.csv --features auto"
	assert.Contains(t, mpirun(t, line, line).stderr, "The features stay linear")
}

func TestRanksShareATimeLimit(t *testing.T) {
	t.Chdir(t.TempDir())
	line := "run hyperclean --method lancbio,soba --time 300ms --checkpoint-every 50ms --json --data " + unevenImages(t) + " --out "
	got := mpirun(t, line+"first", line+"other", line+"other").results(t, 0)
	require.Len(t, got, 2)
	assert.Equal(t, "time-limit", got[1].Status)
	assert.FileExists(t, filepath.Join("first", study.DefaultCheckpoint))
	assert.NoDirExists(t, "other")
}

func TestOneRanksMistakeEndsTheJob(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBlobs(t, "a.csv", 50, 5)
	writeBlobs(t, "b.csv", 50, 7)
	for want, lines := range map[string][]string{
		"rank 1: dataset":              {"tune a.csv", "tune missing.csv"},
		"differ in their data":         {"tune a.csv", "tune b.csv"},
		"differ in their command line": {"tune a.csv", "tune a.csv --seed 2"},
		"no rows to divide":            {"run synthetic", "run synthetic"},
	} {
		got := mpirun(t, lines...)
		assert.NotZero(t, got.code)
		assert.Equal(t, 1, strings.Count(got.stderr, want), got.stderr)
	}
}

func TestALauncherStartsIndependentJobs(t *testing.T) {
	inFolderWithData(t)
	lines := []string{"tune a.csv --out a", "tune b.csv --out b"}
	assert.Contains(t, mpirun(t, lines...).stderr, "LANCBIO_MPI=off")
	t.Setenv("LANCBIO_MPI", "off")
	assert.Zero(t, mpirun(t, lines...).code)
	t.Setenv("LANCBIO_MPI", "")
	got := mpirun(t, "predict a/model.lancbio b.csv", "predict b/model.lancbio a.csv")
	assert.Equal(t, 2, strings.Count(got.stdout, "predicted_label"), got.stderr)
}

func TestALostOrInterruptedJobResumes(t *testing.T) {
	t.Chdir(t.TempDir())
	line := "run hyperclean --method soba --outer-step 1 --json --data " + unevenImages(t)
	for s, want := range map[syscall.Signal]string{syscall.SIGKILL: "signal 9", syscall.SIGINT: "interrupted after"} {
		file := strconv.Itoa(int(s))
		signal, wait := launch(t, slices.Repeat([]string{line + " --time 1h --checkpoint-every 20ms --checkpoint " + file}, 3)...)
		require.Eventually(t, func() bool { _, err := os.Stat(file); return err == nil }, time.Minute, 5*time.Millisecond)
		signal(1, s)
		got := wait()
		assert.NotZero(t, got.code)
		assert.Contains(t, got.stderr, want)

		saved := succeed(t, line+" --iters 1 --checkpoint copy"+file+" --resume="+file).result(t, 0)
		longer := fmt.Sprintf("%s --iters %d", line, saved.Iterations+20)
		assertAgree(t, succeed(t, longer).result(t, 0), onRanks(t, 2, longer+" --resume="+file).result(t, 0))
	}
}
