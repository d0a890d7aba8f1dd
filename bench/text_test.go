//go:build unix

package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// A textRun is one way from the archive of 20 Newsgroups to a classifier. Its times
// are CPU seconds on one thread. Reading includes encoding both sets of posts.
type textRun struct{ Reading, Training, Accuracy float64 }

// BenchmarkText sets Tune beside scikit-learn's linear classifiers, on the same
// features. Tune searches for its penalties, and they take their default one.
func BenchmarkText(b *testing.B) {
	path := dataFile(b, "20news-bydate.tar.gz")
	b.Run("Tune", func(b *testing.B) {
		var runs []textRun
		for _, seed := range seeds {
			runs = append(runs, tuneText(b, path, seed))
		}
		reportText(b, runs...)
	})
	for _, model := range []string{"LinearSVC", "LogisticRegression"} {
		b.Run(model, func(b *testing.B) { reportText(b, scikitText(b, path, model)) })
	}
}

func tuneText(b *testing.B, path string, seed uint64) textRun {
	start := cpuSeconds(b)
	train, test := encoded(b, path, path)
	read := cpuSeconds(b)
	t, err := classify.Tune(b.Context(), train, dataset.Set{}, classify.Options{Seed: seed})
	check(b, err)
	run := textRun{Reading: read - start, Training: cpuSeconds(b) - read}
	_, run.Accuracy = t.Model.Evaluate(test)
	b.Logf("seed %d: %.2f%% in %.0f passes", seed, 100*run.Accuracy, t.Passes)
	return run
}

func scikitText(b *testing.B, path, model string) textRun {
	python, err := findPython("")
	if err != nil || exec.Command(python, "-c", "import sklearn").Run() != nil {
		b.Skip("found no Python with scikit-learn")
	}
	cmd := exec.CommandContext(b.Context(), python, "peer/text.py", path, model)
	cmd.Env, cmd.Stderr = peerEnviron(""), os.Stderr
	out, err := cmd.Output()
	check(b, err)
	var reply struct {
		textRun
		Version string
	}
	check(b, json.Unmarshal(out, &reply))
	b.Log("scikit-learn", reply.Version)
	return reply.textRun
}

// reportText reports the means of some runs.
func reportText(b *testing.B, runs ...textRun) {
	var sum textRun
	for _, r := range runs {
		sum = textRun{sum.Reading + r.Reading, sum.Training + r.Training, sum.Accuracy + r.Accuracy}
	}
	n := float64(len(runs))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*sum.Accuracy/n, "accuracy")
	b.ReportMetric(sum.Reading/n, "reading-cpu-s")
	b.ReportMetric(sum.Training/n, "training-cpu-s")
}

// cpuSeconds returns the user and system time of this process so far.
func cpuSeconds(b *testing.B) float64 {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
