package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// The benchmarks in this file run with the command's defaults, which try further features.

func commandOptions(seed uint64) classify.Options {
	return classify.Options{Seed: seed, Workers: runtime.GOMAXPROCS(0), Expand: true}
}

// readAll encodes some files as the command does, learning from all but the last.
func readAll(b *testing.B, o dataset.Options, paths ...string) (sets []dataset.Set) {
	var tables []*dataset.Table
	for _, path := range paths {
		t, err := dataset.Read(dataFile(b, path), o)
		check(b, err)
		tables = append(tables, t)
	}
	encoder, err := dataset.NewEncoder(tables[:len(tables)-1]...)
	check(b, err)
	for _, t := range tables {
		s, err := t.Set(encoder, dataset.Classes(tables...))
		check(b, err)
		sets = append(sets, s)
	}
	return sets
}

// reportMeans reports the mean over the seeds of each figure of run.
func reportMeans(b *testing.B, run func(seed uint64) map[string]float64) {
	means := map[string]float64{"ns/op": 0}
	for _, seed := range seeds {
		for name, v := range run(seed) {
			means[name] += v / float64(len(seeds))
		}
	}
	for name, v := range means {
		b.ReportMetric(v, name)
	}
}

// cleanFigures returns the F1 of the flag, the average precision of the score, and the rest.
func cleanFigures(c *classify.Cleaning, wrong []bool, test dataset.Set) map[string]float64 {
	order := cycle(len(wrong), len(wrong))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(c.Rows[i].Score, c.Rows[j].Score) })
	var found, precisions, flagged, hits float64
	for rank, i := range order {
		if wrong[i] {
			found++
			precisions += found / float64(rank+1)
		}
		if c.Rows[i].Issue {
			if flagged++; wrong[i] {
				hits++
			}
		}
	}
	_, accuracy := c.Model.Evaluate(test)
	return map[string]float64{
		"f1": 2 * hits / max(found+flagged, 1), "precision": precisions / max(found, 1), "accuracy": 100 * accuracy,
		"%flagged": 100 * flagged / float64(len(wrong)), "%estimate": 100 * c.Noise.Share, "s": c.Elapsed.Seconds(),
	}
}

// BenchmarkRealErrors reads noisy/NAME/{train,trusted,test}.csv, and truth.txt with a 1 for each wrong label.
func BenchmarkRealErrors(b *testing.B) {
	folders, err := os.ReadDir(dataFile(b, "noisy"))
	check(b, err)
	for _, folder := range folders {
		dir := "noisy/" + folder.Name()
		truth, err := os.ReadFile(dataFile(b, dir+"/truth.txt"))
		check(b, err)
		var wrong []bool
		for mark := range strings.FieldsSeq(string(truth)) {
			wrong = append(wrong, mark == "1")
		}
		for _, files := range [][]string{{dir + "/train.csv", dir + "/trusted.csv"}, {dir + "/train.csv"}} {
			b.Run(fmt.Sprintf("%s/trusted=%t", folder.Name(), len(files) > 1), func(b *testing.B) {
				sets := readAll(b, dataset.Options{}, append(files, dir+"/test.csv")...)
				var trusted dataset.Set
				if len(files) > 1 {
					trusted = sets[1]
				}
				reportMeans(b, func(seed uint64) map[string]float64 {
					c, err := classify.Clean(b.Context(), sets[0], trusted, commandOptions(seed))
					check(b, err)
					return cleanFigures(c, wrong, sets[len(files)])
				})
			})
		}
	}
}

func BenchmarkExpandedMNIST(b *testing.B) {
	const rows, trustedRows = 10000, 200
	pool, test := encoded(b, dataFile(b, "mnist/train-images-idx3-ubyte.gz"), dataFile(b, "mnist/t10k-images-idx3-ubyte.gz"))
	order := cycle(rows+trustedRows, rows+trustedRows)
	for _, c := range []struct {
		noise   float64
		trusted dataset.Set
	}{{0.1, pool.Subset(order[rows:])}, {0, pool.Subset(order[rows:])}, {0, dataset.Set{}}} {
		b.Run(fmt.Sprintf("noise=%g/trusted=%d", c.noise, len(c.trusted.Labels)), func(b *testing.B) {
			reportMeans(b, func(seed uint64) map[string]float64 {
				noisy, wrong := pool.Subset(order[:rows]), make([]bool, rows)
				noisy.Labels = dataset.Corrupt(noisy.Labels, len(pool.Classes), c.noise, seed)
				for i, label := range noisy.Labels {
					wrong[i] = label != pool.Labels[i]
				}
				cleaning, err := classify.Clean(b.Context(), noisy, c.trusted, commandOptions(seed))
				check(b, err)
				return cleanFigures(cleaning, wrong, test)
			})
		})
	}
}

// BenchmarkExpandedTables reads tables/NAME/{train,test}.csv.
func BenchmarkExpandedTables(b *testing.B) {
	for _, table := range [][2]string{{"letter", "letter"}, {"adult", ""}, {"wine", "quality"}} {
		b.Run(table[0], func(b *testing.B) {
			sets := readAll(b, dataset.Options{Label: table[1]}, "tables/"+table[0]+"/train.csv", "tables/"+table[0]+"/test.csv")
			reportMeans(b, func(seed uint64) map[string]float64 {
				figures := map[string]float64{}
				for prefix, expand := range map[string]bool{"linear-": false, "": true} {
					o := commandOptions(seed)
					o.Expand = expand
					t, err := classify.Tune(b.Context(), sets[0], dataset.Set{}, o)
					check(b, err)
					_, accuracy := t.Model.Evaluate(sets[1])
					figures[prefix+"accuracy"], figures[prefix+"s"] = 100*accuracy, t.Elapsed.Seconds()
				}
				return figures
			})
		})
	}
}
