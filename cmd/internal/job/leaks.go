package job

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset"
)

const (
	// Columns are judged on at most leakRows rows and about leakCells cells, and on no fewer than minLeakRows rows.
	minLeakRows, leakRows, leakCells = 30, 1000, 1 << 16
	// A column gives the labels away if it errs on at most leakErrors of the rows outside the commonest
	// class. Each of its values may stand for a class only if it has leakRun rows that differ otherwise.
	leakErrors, leakRun = 0.02, 10
)

// Leaks returns the columns that alone give the labels away.
func (r *Result) Leaks() []string { return r.job.leaks }

// leaks returns those of the named columns that alone give the labels away, unless there is no other.
// Such a column was often filled in after the label, and then repeats its errors.
func leaks(t *dataset.Table, columns []string, labels []int) (found []string, err error) {
	n := min(t.Len(), leakRows, max(leakCells/len(columns), 3*minLeakRows))
	if n < minLeakRows || len(columns) < 2 {
		return nil, nil
	}
	rows, classes, sizes := make([]int, n), make([]int, n), make([]int, slices.Max(labels)+1)
	for k := range rows {
		// Evenly spaced rows could fall in step with a file that cycles through its classes.
		lo, hi := int(int64(k)*int64(t.Len())/int64(n)), int(int64(k+1)*int64(t.Len())/int64(n))
		rows[k] = lo + int(math.Mod(float64(k)*math.Phi, 1)*float64(hi-lo))
		classes[k] = labels[rows[k]]
		sizes[classes[k]]++
	}
	names, cells, err := t.Cells(rows)
	used, others := map[string]bool{}, n-slices.Max(sizes)
	for _, name := range columns {
		used[name] = true
	}
	distinct := map[string]bool{}
	for _, row := range cells {
		distinct[strings.Join(row, "\x00")] = true
	}
	for j, name := range names {
		if !used[name] {
			continue
		}
		misses, values, changes := separation(cells, j, classes)
		if float64(misses) <= leakErrors*float64(others) && others >= leakRun && (changes < 2*len(sizes) || values*leakRun <= len(distinct)) {
			found = append(found, name)
		}
	}
	return found, err
}

// separation predicts each row's class as the commonest among those with its cell in column j. It
// counts the misses, the distinct cells, and how often the prediction changes along the sorted cells.
func separation(cells [][]string, j int, classes []int) (misses, values, changes int) {
	type entry struct {
		number float64
		cell   string
		class  int
	}
	entries := make([]entry, len(cells))
	for k, row := range cells {
		entries[k] = entry{parseNumber(row[j]), row[j], classes[k]}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.number, b.number), strings.Compare(a.cell, b.cell), a.class-b.class)
	})
	for last := -1; len(entries) > 0; {
		size, run, longest, class := 0, 0, 0, 0
		for ; size < len(entries) && entries[size].cell == entries[0].cell; size++ {
			if run++; size > 0 && entries[size].class != entries[size-1].class {
				run = 1
			}
			if run > longest {
				longest, class = run, entries[size].class
			}
		}
		if last >= 0 && class != last {
			changes++
		}
		misses, values, last, entries = misses+size-longest, values+1, class, entries[size:]
	}
	return misses, values, changes
}
