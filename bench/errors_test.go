package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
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

// suspects returns the rows by rising score.
func suspects(c *classify.Cleaning) []int {
	order := cycle(len(c.Rows), len(c.Rows))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(c.Rows[i].Score, c.Rows[j].Score) })
	return order
}

// cleanFigures returns the F1 of the flag, the average precision of the score, and the rest.
func cleanFigures(c *classify.Cleaning, wrong []bool) map[string]float64 {
	var found, precisions, flagged, hits float64
	for rank, i := range suspects(c) {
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
	share, inRange := found/float64(len(wrong)), 0.0
	if c.Noise.Low <= share && share <= c.Noise.High {
		inRange = 1
	}
	return map[string]float64{
		"f1": 2 * hits / max(found+flagged, 1), "precision": precisions / max(found, 1), "in-range": inRange,
		"%flagged": 100 * flagged / float64(len(wrong)), "%estimate": 100 * c.Noise.Share, "s": c.Elapsed.Seconds(),
	}
}

// cleanReviewed cleans, has 100 rows checked, and cleans again. The truth says only which labels are
// wrong, so such a row gets the predicted class, or if that is its label the next.
func cleanReviewed(b *testing.B, noisy dataset.Set, wrong []bool, atRandom bool, seed uint64) *classify.Cleaning {
	o := commandOptions(seed)
	c, err := classify.Clean(b.Context(), noisy, dataset.Set{}, o)
	check(b, err)
	order := suspects(c)
	if o.Reviewed = slices.Repeat([]int{-1}, len(wrong)); atRandom {
		order = rand.New(rand.NewPCG(seed, 0)).Perm(len(wrong))
	}
	for _, i := range order[:100] {
		switch label := noisy.Labels[i]; {
		case !wrong[i]:
			o.Reviewed[i] = label
		case c.Rows[i].Predicted != label:
			o.Reviewed[i] = c.Rows[i].Predicted
		default:
			o.Reviewed[i] = (label + 1) % len(noisy.Classes)
		}
	}
	c, err = classify.Clean(b.Context(), noisy, dataset.Set{}, o)
	check(b, err)
	return c
}

// BenchmarkRealErrors reads noisy/NAME/{train,trusted}.csv, and truth.txt with a 1 for each wrong label.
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
		for _, pick := range []string{"suspects", "random"} {
			b.Run(folder.Name()+"/reviewed="+pick, func(b *testing.B) {
				noisy := readAll(b, dataset.Options{}, dir+"/train.csv", dir+"/trusted.csv")[0]
				reportMeans(b, func(seed uint64) map[string]float64 {
					return cleanFigures(cleanReviewed(b, noisy, wrong, pick == "random", seed), wrong)
				})
			})
		}
		for _, files := range [][]string{{dir + "/train.csv", dir + "/trusted.csv"}, {dir + "/train.csv"}} {
			b.Run(fmt.Sprintf("%s/trusted=%t", folder.Name(), len(files) > 1), func(b *testing.B) {
				sets := readAll(b, dataset.Options{}, append(files, dir+"/trusted.csv")...) // not every set has test rows
				var trusted dataset.Set
				if len(files) > 1 {
					trusted = sets[1]
				}
				reportMeans(b, func(seed uint64) map[string]float64 {
					c, err := classify.Clean(b.Context(), sets[0], trusted, commandOptions(seed))
					check(b, err)
					return cleanFigures(c, wrong)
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
				figures := cleanFigures(cleaning, wrong)
				_, accuracy := cleaning.Model.Evaluate(test)
				figures["accuracy"] = 100 * accuracy
				return figures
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
