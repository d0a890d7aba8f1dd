// Package demo makes up a table of fruit with some wrong labels, so that what
// cleaning finds can be checked against the truth.
package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// The numbers of rows in the three files: enough for steady figures, and few enough
// for an answer at once. The trusted rows are as many as a person would check.
const (
	NoisyRows   = 2000
	TrustedRows = 50
	TestRows    = 2000
)

const (
	// wrongShare is the chance of a wrong label. Half go to the fruit's look-alike
	// and the rest anywhere, since real mistakes are seldom spread evenly.
	wrongShare = 0.3
	// missingShare leaves a few cells empty, to show that real tables need no preparing.
	missingShare = 0.02
)

// measures are the numeric columns. Each is log-normal about a fruit's typical value.
var measures = [...]struct {
	name     string
	spread   float64
	decimals int
}{
	{"weight_g", 0.2, 0}, {"width_mm", 0.08, 0}, {"height_mm", 0.09, 0},
	{"sugar_pct", 0.12, 1}, {"acid_pct", 0.3, 2}, {"firmness_n", 0.25, 0},
}

var colours = [...]string{"green", "yellow", "red"}

var fruits = []struct {
	name      string
	typical   [len(measures)]float64
	colour    int // the commonest
	lookalike int
}{
	{"apple", [...]float64{170, 76, 68, 13, 0.55, 65}, 2, 1},
	{"pear", [...]float64{175, 66, 90, 13, 0.28, 50}, 0, 2},
	{"quince", [...]float64{260, 82, 92, 14, 0.75, 90}, 1, 0},
	{"peach", [...]float64{150, 70, 66, 11, 0.6, 28}, 2, 0},
	{"plum", [...]float64{85, 54, 56, 14, 0.95, 26}, 2, 3},
}

// Data holds three CSV files with the same columns, and what is true of the first.
type Data struct {
	Noisy, Trusted, Test []byte
	// Truth is the right label of each noisy row.
	Truth []string
}

// Generate returns the data that belongs to a seed.
func Generate(seed uint64) Data {
	rng := rand.New(rand.NewPCG(seed, 0))
	var d Data
	d.Noisy, d.Truth = table(rng, NoisyRows, wrongShare)
	d.Trusted, _ = table(rng, TrustedRows, 0)
	d.Test, _ = table(rng, TestRows, 0)
	return d
}

func table(rng *rand.Rand, rows int, wrong float64) (csv []byte, truth []string) {
	var header []string
	for _, m := range measures {
		header = append(header, m.name)
	}
	csv = []byte(strings.Join(header, ",") + ",colour,label\n")
	for range rows {
		label := rng.IntN(len(fruits))
		fruit := fruits[label]
		for j, m := range measures {
			if rng.Float64() >= missingShare {
				csv = fmt.Appendf(csv, "%.*f", m.decimals, fruit.typical[j]*math.Exp(m.spread*rng.NormFloat64()))
			}
			csv = append(csv, ',')
		}
		colour := fruit.colour
		if rng.IntN(2) == 0 {
			colour = rng.IntN(len(colours))
		}
		switch u := rng.Float64(); {
		case u < wrong/2:
			label = fruit.lookalike
		case u < wrong:
			label = (label + 1 + rng.IntN(len(fruits)-1)) % len(fruits)
		}
		csv, truth = fmt.Appendf(csv, "%s,%s\n", colours[colour], fruits[label].name), append(truth, fruit.name)
	}
	return csv, truth
}
