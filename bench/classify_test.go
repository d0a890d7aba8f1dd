package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
)

// The benchmarks in this file report quality, as means over these seeds.
var seeds = []uint64{1, 2, 3}

func dataFile(b *testing.B, name string) string {
	if os.Getenv("LANCBIO_DATA") == "" {
		b.Skip("set LANCBIO_DATA")
	}
	return filepath.Join(os.Getenv("LANCBIO_DATA"), name)
}

// encoded reads two inputs as the command does, learning from the first alone.
func encoded(b *testing.B, trainPath, testPath string) (train, test dataset.Set) {
	first, err := dataset.Read(trainPath, dataset.Options{Role: "train"})
	check(b, err)
	second, err := dataset.Read(testPath, dataset.Options{Role: "test"})
	check(b, err)
	encoder, err := dataset.NewEncoder(first)
	check(b, err)
	classes := dataset.Classes(first)
	train, err = first.Set(encoder, classes)
	check(b, err)
	test, err = second.Set(encoder, classes)
	check(b, err)
	return train, test
}

// plainAccuracy is the test accuracy of ordinary training. Its penalty is chosen
// by that very accuracy, which no user could do, so it flatters the baseline.
func plainAccuracy(b *testing.B, train, test dataset.Set) (best float64) {
	task, err := tasks.NewHyperClean(train, test, 1, tasks.Config{Workers: runtime.GOMAXPROCS(0)})
	check(b, err)
	defer func() { check(b, task.Close()) }()
	scorer, err := task.NewScorer(test)
	check(b, err)
	nx, ny := task.Dims()
	x, y := slices.Repeat([]float64{40}, nx), make([]float64, ny)
	for penalty := 1.0; penalty > 1e-4; penalty /= 3 {
		check(b, task.SetPenalty(penalty, penalty/100))
		check(b, bilevel.SolveLower(b.Context(), task, x, y, 0.01))
		_, accuracy := scorer.Score(y)
		best = max(best, accuracy)
	}
	return best
}

// auc is the chance that a wrong label scores below a right one.
func auc(rows []classify.Verdict, given, truth []int) float64 {
	order := make([]int, len(rows))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(rows[a].Score, rows[b].Score) })
	var wrong, right, pairs float64
	for _, i := range order {
		if given[i] != truth[i] {
			wrong++
		} else {
			right, pairs = right+1, pairs+wrong
		}
	}
	return pairs / (wrong * right)
}

// cleanCase draws noisy and trusted rows from pool, and reports on cleaning them.
// With first set, the noisy rows are the pool's first, as in the paper.
func cleanCase(b *testing.B, pool, test dataset.Set, rows, trustedRows int, noise float64, first bool) {
	metrics := map[string]float64{"ns/op": 0}
	for _, seed := range seeds {
		order := rand.New(rand.NewPCG(seed, 0)).Perm(len(pool.Labels))
		if first {
			slices.SortStableFunc(order, func(a, b int) int { return min(a, rows) - min(b, rows) })
		}
		noisy, trusted := pool.Subset(order[:rows]), pool.Subset(order[rows:][:trustedRows])
		truth := noisy.Labels
		noisy.Labels = dataset.Corrupt(truth, len(pool.Classes), noise, seed)
		c, err := classify.Clean(b.Context(), noisy, trusted, classify.Options{Seed: seed, Workers: runtime.GOMAXPROCS(0)})
		check(b, err)
		_, accuracy := c.Model.Evaluate(test)
		flagged := len(slices.DeleteFunc(slices.Clone(c.Rows), func(v classify.Verdict) bool { return !v.Issue }))
		for name, v := range map[string]float64{
			"accuracy": 100 * accuracy, "flagged": float64(flagged), "s": c.Elapsed.Seconds(),
			"trusted-only": 100 * plainAccuracy(b, trusted, test), "together": 100 * plainAccuracy(b, dataset.Concat(noisy, trusted), test),
		} {
			metrics[name] += v / float64(len(seeds))
		}
		if noise > 0 {
			metrics["auc"] += auc(c.Rows, noisy.Labels, truth) / float64(len(seeds))
		}
	}
	for name, v := range metrics {
		b.ReportMetric(v, name)
	}
}

func BenchmarkCleanMNIST(b *testing.B) {
	pool, test := encoded(b, dataFile(b, "mnist/train-images-idx3-ubyte.gz"), dataFile(b, "mnist/t10k-images-idx3-ubyte.gz"))
	for _, c := range []struct {
		trusted int
		noise   float64
		first   bool
	}{{200, 0.5, true}, {5000, 0.5, true}, {200, 0, true}, {5000, 0.5, false}} {
		b.Run(fmt.Sprintf("trusted=%d/noise=%g/first=%t", c.trusted, c.noise, c.first), func(b *testing.B) {
			cleanCase(b, pool, test, 5000, c.trusted, c.noise, c.first)
		})
	}
}

// writeTable writes overlapping classes of uneven size, in columns of any scale.
func writeTable(b *testing.B, rows, classes int, seed uint64) string {
	const cols = 12
	shape, rng := rand.New(rand.NewPCG(uint64(classes), 1)), rand.New(rand.NewPCG(seed, 2))
	centres := make([]float64, classes*cols)
	for i := range centres {
		centres[i] = 0.7 * shape.NormFloat64()
	}
	var text strings.Builder
	text.WriteString("a,b,c,d,e,f,g,h,i,j,k,l,label\n")
	for range rows {
		class, common := int(float64(classes)*math.Pow(rng.Float64(), 1.7)), rng.NormFloat64()
		for j, centre := range centres[class*cols:][:cols] {
			fmt.Fprintf(&text, "%g,", (centre+common+rng.NormFloat64()+float64(j))*math.Pow(10, float64(j%7-3)))
		}
		fmt.Fprintf(&text, "c%d\n", class)
	}
	path := filepath.Join(b.TempDir(), "table.csv")
	check(b, os.WriteFile(path, []byte(text.String()), 0o600))
	return path
}

func BenchmarkCleanTables(b *testing.B) {
	for _, classes := range []int{2, 4, 10} {
		pool, test := encoded(b, writeTable(b, 3000, classes, 1), writeTable(b, 5000, classes, 2))
		for _, size := range [][2]int{{150, 20}, {500, 20}, {2000, 100}} {
			b.Run(fmt.Sprintf("classes=%d/rows=%d/trusted=%d", classes, size[0], size[1]), func(b *testing.B) {
				cleanCase(b, pool, test, size[0], size[1], 0.3, false)
			})
		}
	}
}

func tuneCase(b *testing.B, test dataset.Set, noRefit bool, split func(seed uint64) (train, val dataset.Set)) {
	var accuracy, seconds float64
	for _, seed := range seeds {
		train, val := split(seed)
		t, err := classify.Tune(b.Context(), train, val, classify.Options{Seed: seed, Workers: runtime.GOMAXPROCS(0), NoRefit: noRefit})
		check(b, err)
		_, a := t.Model.Evaluate(test)
		accuracy, seconds = accuracy+100*a/float64(len(seeds)), seconds+t.Elapsed.Seconds()/float64(len(seeds))
		b.Logf("seed %d: %.2f%% in %.0f passes, by candidate %d of %.4v", seed, 100*a, t.Passes, t.Chosen, t.Candidates)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(accuracy, "accuracy")
	b.ReportMetric(seconds, "s")
}

func BenchmarkTuneRawPosts(b *testing.B) {
	path := dataFile(b, "20news-bydate.tar.gz")
	train, test := encoded(b, path, path)
	tuneCase(b, test, false, func(uint64) (_, _ dataset.Set) { return train, dataset.Set{} })
}

func BenchmarkTunePaperFeatures(b *testing.B) {
	pool, test, err := experiment.ReadPosts(dataFile(b, "20news-bydate.tar.gz"))
	check(b, err)
	tuneCase(b, test, true, func(seed uint64) (train, val dataset.Set) {
		first, second := dataset.Split(pool.Labels, 0.5, seed)
		return pool.Subset(first), pool.Subset(second)
	})
}
