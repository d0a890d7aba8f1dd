package inputs

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strconv"
)

// Table writes two CSV files of numbers with a last column "label" of two classes.
// The test file has a tenth as many rows.
func Table(dir string, rows, columns int) (Files, error) {
	f := Files{Train: filepath.Join(dir, "table-train.csv"), Test: filepath.Join(dir, "table-test.csv")}
	p := newPopulation(columns)
	return f, errors.Join(
		write(f.Train, func(w *bufio.Writer) { p.sample(w, rows, 1) }),
		write(f.Test, func(w *bufio.Writer) { p.sample(w, rows/10, 2) }))
}

// factors is the number of hidden causes that the columns share.
const factors = 5

// A column is scale·(offset + loadings·causes + noise + class·separation), where the
// causes and the noise are standard normal and the class is 0 or 1.
type column struct {
	scale, offset, separation float64
	loadings                  [factors]float64
}

type population []column

// newPopulation draws columns whose scales span six powers of ten. Every second one
// says nothing of the class by itself. The classes overlap: with 50 columns, a
// linear classifier gets a quarter of the rows wrong.
func newPopulation(columns int) population {
	rng := rand.New(rand.NewPCG(0, 0))
	p := make(population, columns)
	for j := range p {
		c := &p[j]
		c.scale, c.offset = math.Pow(10, 6*rng.Float64()-2), 5*rng.Float64()
		if j%2 == 0 {
			c.separation = math.Sqrt(8/float64(columns)) * rng.NormFloat64()
		}
		for k := range c.loadings {
			c.loadings[k] = rng.NormFloat64()
		}
	}
	return p
}

func (p population) sample(w *bufio.Writer, rows int, seed uint64) {
	var line []byte
	for j := range p {
		line = fmt.Appendf(line, "x%d,", j+1)
	}
	_, _ = w.Write(append(line, "label\n"...))
	rng := rand.New(rand.NewPCG(seed, 0))
	for range rows {
		class, label := 0.0, "no\n"
		if rng.Float64() < 0.4 {
			class, label = 1, "yes\n"
		}
		var causes [factors]float64
		for k := range causes {
			causes[k] = rng.NormFloat64()
		}
		line = line[:0]
		for _, c := range p {
			v := c.offset + rng.NormFloat64() + class*c.separation
			for k, cause := range causes {
				v += c.loadings[k] * cause
			}
			line = append(strconv.AppendFloat(line, c.scale*v, 'g', 7, 64), ',')
		}
		_, _ = w.Write(append(line, label...))
	}
}
