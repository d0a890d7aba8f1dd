package job

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset"
)

// A sheet is a file of probabilities, before its rows and columns are matched.
type sheet struct {
	first  []string    // the cells of the first row; nil for an array
	rows   [][]float64 // all of them, with NaN for what is not a number
	places []string
	index  []string // the first cell of each row; nil for an array
}

func readSheet(ctx context.Context, in dataset.Input, o dataset.Options) (s sheet, err error) {
	// A header of classes may well be numbers, so it is left to [Job.ReadProbabilities].
	o = dataset.Options{Unlabelled: true, Format: "csv", Header: "no", Encoding: o.Encoding, MaxMemory: o.MaxMemory, Workers: o.Workers}
	for t, err := range dataset.ReadBatches(ctx, o, in) {
		if err != nil {
			return s, err
		}
		all := make([]int, t.Len())
		for i := range all {
			all[i], s.places = i, append(s.places, t.Line(i))
		}
		_, cells, errCells := t.Cells(all)
		shape, values, errValues := t.Values(all)
		if err := cmp.Or(errCells, errValues); err != nil {
			return s, err
		}
		if cells == nil && len(shape) != 1 {
			return s, fmt.Errorf("%s: want probabilities as CSV, or as an array of two dimensions", in.Name)
		}
		if s.rows == nil && cells != nil {
			s.first = cells[0]
		}
		s.rows = append(s.rows, values...)
		for _, row := range cells {
			numbers := make([]float64, len(row))
			for j, cell := range row {
				numbers[j] = parseNumber(cell)
			}
			s.rows, s.index = append(s.rows, numbers), append(s.index, row[0])
		}
	}
	return s, nil
}

// ReadProbabilities reads those of the user's own model for the training rows, which Clean
// will judge the labels by. It returns a sentence for each thing that it assumed.
func (j *Job) ReadProbabilities(ctx context.Context, in dataset.Input, o dataset.Options) (notes []string, err error) {
	s, err := readSheet(ctx, in, o)
	if err != nil {
		return nil, err
	}
	if notes, err = j.setProbabilities(s); err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	return notes, nil
}

func (j *Job) setProbabilities(s sheet) (notes []string, err error) {
	// The file may have rows for those of the input that lack a label, or not.
	n, k := len(j.train.Labels), len(j.train.Classes)
	whole := n + len(j.source.LeftOut())
	var header []string
	under := ""
	if s.hasHeader(n, whole) {
		header, under = s.first, " under its header"
		s.rows, s.places, s.index = s.rows[1:], s.places[1:], s.index[1:]
	}
	// The reader passes over a comment, which may be all that says how the columns are ordered.
	if header == nil && s.first != nil && s.places[0] != "line 1" {
		return nil, fmt.Errorf(`what stands above %s is not a header; remove it, or give numpy.savetxt comments=""`, s.places[0])
	}
	if len(s.rows) != n && len(s.rows) != whole {
		return nil, fmt.Errorf("it has %d rows%s; want one for each of the %d training rows, in their order", len(s.rows), under, whole)
	}
	classes, notes, err := j.matchColumns(header, s)
	if err != nil {
		return nil, err
	}
	skip := len(s.rows[0]) - len(classes)
	id := identifier{}
	if skip > 0 {
		notes = append(notes, "The first column was taken for an index. Rows are matched by their order alone.")
		if id, err = readIdentifier(j.source); err != nil {
			return nil, err
		}
	}
	j.probabilities = make([]float64, n*k)
	agreed := 0
	for i, label := range j.train.Labels {
		at := i
		if len(s.rows) == whole {
			at = j.source.Number(i)
		}
		if header != nil && id.values != nil && header[0] == id.name && s.index[at] != id.values[i] {
			return nil, fmt.Errorf("%s: %q is %q, where the training rows have %q; want the same rows in the same order", s.places[at], name(id.name), name(s.index[at]), name(id.values[i]))
		}
		row, p := s.rows[at][skip:], j.probabilities[i*k:][:k]
		if err := checkDistribution(row, skip); err != nil {
			return nil, fmt.Errorf("%s: %w", s.places[at], err)
		}
		for column, class := range classes {
			p[class] = row[column]
		}
		if slices.Index(p, slices.Max(p)) == label {
			agreed++
		}
	}
	return append(notes, fmt.Sprintf("Its likeliest class is the given label in %s of the rows.", percent(agreed, n))), nil
}

// hasHeader reports whether the first row holds names, in a file that should have one of two lengths.
func (s sheet) hasHeader(lengths ...int) bool {
	if s.first == nil {
		return false
	}
	isWord := func(cell string) bool {
		return cell != "" && !strings.EqualFold(cell, "nan") && math.IsNaN(parseNumber(cell))
	}
	if s.first[0] == "" || slices.ContainsFunc(s.first[1:], isWord) { // pandas leaves a gap above its index
		return true
	}
	fitsWith, fitsWithout := slices.Contains(lengths, len(s.rows)-1), slices.Contains(lengths, len(s.rows))
	isWhole := func(row []float64) bool { return !slices.ContainsFunc(row[1:], isFraction) }
	if row := s.rows[0]; !isWhole(row) {
		return fitsWith && checkDistribution(row, 0) != nil && checkDistribution(row[1:], 0) != nil
	}
	// 0,1 names two classes as well as it gives their probabilities. But a model that
	// is so sure of one row is so of others.
	return fitsWith && !fitsWithout || !slices.ContainsFunc(s.rows[1:], isWhole)
}

func isFraction(v float64) bool { return v != math.Trunc(v) }

// checkDistribution allows for rounding to two decimals, as package classify does. skip columns precede the row.
func checkDistribution(row []float64, skip int) error {
	sum := 0.0
	for j, p := range row {
		switch sum += p; {
		case math.IsNaN(p):
			return fmt.Errorf("column %d has no number", skip+j+1)
		case p < 0 || p > 1+1e-6:
			return fmt.Errorf("column %d is %.7g; want probabilities from 0 to 1, not logits, logarithms or percentages", skip+j+1, p)
		}
	}
	if math.Abs(sum-1) > min(0.02+0.005*float64(len(row)), 0.5) {
		return fmt.Errorf("the probabilities sum to %.4g; want 1", sum)
	}
	return nil
}

// matchColumns returns the class of each column, but for a first one that is an index.
func (j *Job) matchColumns(header []string, s sheet) (classes []int, notes []string, err error) {
	given, width := j.sortedClasses(j.train.Labels), len(s.rows[0])
	if header != nil {
		if classes, err = j.matchNames(header, given); err == nil || !countsFromZero(header) && !countsFromZero(header[1:]) {
			return classes, nil, err
		}
	}
	// An index is not a probability in every row.
	if width > len(given) && slices.ContainsFunc(s.rows, func(row []float64) bool { return !(row[0] <= 1) }) {
		width--
	}
	if classes = given; width != len(classes) { // the model may have known the trusted rows too
		classes = j.sortedClasses(slices.Concat(j.train.Labels, j.val.Labels))
	}
	if width != len(classes) {
		return nil, nil, fmt.Errorf("want a column for each of the %d classes (%s); it has %d", len(given), j.list(given), width)
	}
	return classes, []string{"The columns were taken for the classes in sorted order: " + j.list(classes) + "."}, nil
}

// countsFromZero reports whether the names are those that pandas gives to columns without any.
func countsFromZero(names []string) bool {
	for j, name := range names {
		if name != strconv.Itoa(j) {
			return false
		}
	}
	return len(names) > 1
}

// matchNames is matchColumns by a header, which must name all the given classes.
func (j *Job) matchNames(header []string, given []int) (classes []int, err error) {
	for column, title := range header {
		class := j.classOf(title)
		if bare, ok := strings.CutPrefix(title, "# "); ok && class < 0 { // as numpy.savetxt starts a header
			class = slices.Index(j.train.Classes, bare)
		}
		switch {
		case class < 0 && column == 0 && len(header) > len(given):
		case class < 0:
			return nil, fmt.Errorf("the header has %q in column %d, which is not one of the classes: %s", name(title), column+1, j.list(given))
		case slices.Contains(classes, class):
			return nil, fmt.Errorf("the header has the class %q again in column %d", name(title), column+1)
		default:
			classes = append(classes, class)
		}
	}
	if lacking := slices.DeleteFunc(slices.Clone(given), func(class int) bool { return slices.Contains(classes, class) }); len(lacking) > 0 {
		return nil, fmt.Errorf("the header has no column for %s", j.list(lacking))
	}
	return classes, nil
}

// sameLabel allows for letter case, outer spaces, a final period and the spelling of a number.
func sameLabel(a, b string) bool {
	bare := func(s string) string { return strings.TrimSuffix(strings.TrimSpace(s), ".") }
	return strings.EqualFold(bare(a), bare(b)) || parseNumber(a) == parseNumber(b)
}

// sortedClasses returns those that the labels have, in the order of scikit-learn: by
// value if all are numbers, and otherwise by code point, so that capitals come first.
func (j *Job) sortedClasses(labels []int) []int {
	names := j.train.Classes
	classes := slices.Compact(slices.Sorted(slices.Values(labels)))
	words := slices.ContainsFunc(classes, func(class int) bool { return math.IsNaN(parseNumber(names[class])) })
	slices.SortStableFunc(classes, func(a, b int) int {
		if words {
			return strings.Compare(names[a], names[b])
		}
		return cmp.Compare(parseNumber(names[a]), parseNumber(names[b]))
	})
	return classes
}

// list names the first few of the classes.
func (j *Job) list(classes []int) string {
	var names []string
	for _, class := range classes {
		names = append(names, j.train.Classes[class])
	}
	return someNames(names)
}
