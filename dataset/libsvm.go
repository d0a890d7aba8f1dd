package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// libsvmLine matches the start of a row: a label or several, and then pairs.
var libsvmLine = regexp.MustCompile(`^(([^\s:,;]+|[\d,]+)\s+)?(qid:\s*\S+\s+)?-?\d+:\s*[^\s:;]+(\s+\S+:|\s*$)`)

// isLIBSVM reports whether most of the first rows with more than a label have
// index:value pairs.
func isLIBSVM(text string) bool {
	votes := 0
	for n := 0; n < sampleRecords && text != ""; {
		var line string
		line, text = cutLine(text)
		line, _, _ = strings.Cut(line, "#")
		switch line = strings.TrimSpace(line); {
		case libsvmLine.MatchString(line[:min(len(line), 200)]):
			n, votes = n+1, votes+1
		case strings.ContainsAny(line, " \t,;|"):
			if n, votes = n+1, votes-1; n == 1 && !isNumber(strings.Fields(line)[0]) {
				votes-- // a header, above times of day perhaps
			}
		}
	}
	return votes > 0
}

// A libsvmStore keeps the pairs of each row. Only the indices in use become
// columns, so a huge index costs no more than a small one.
type libsvmStore struct {
	ends    []int    // of each row in columns and values
	columns []uint32 // the indices of the file, until renumber
	values  []float64
	lines   []int
	names   []string
}

type pair struct {
	index uint32
	value float64
}

func (t *Table) readLIBSVM(text string, o Options) error {
	var (
		s      libsvmStore
		labels []string
		pairs  []pair
	)
	for n := 1; text != ""; n++ {
		var line string
		line, text = cutLine(text)
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" || n <= o.SkipLines || isFence(line) {
			continue
		}
		label, row, err := parseLIBSVM(pairs[:0], line)
		if err != nil {
			return fmt.Errorf("line %d: %w", n, err)
		}
		if len(labels) == MaxRows {
			return errTooManyRows
		}
		pairs = row
		for _, p := range row {
			s.columns, s.values = append(s.columns, p.index), append(s.values, p.value)
		}
		labels, s.ends, s.lines = append(labels, strings.Clone(label)), append(s.ends, len(s.values)), append(s.lines, n)
	}
	if len(labels) == 0 {
		return errNoRows
	}
	if err := s.renumber(); err != nil {
		return err
	}
	t.store, t.rows, t.names, t.naming = &s, len(labels), s.names, byIndex
	if o.LabelFile != "" {
		return t.readLabelFile(o.LabelFile, o)
	}
	t.spelling.markers = slices.Clone(o.Missing)
	if err := t.setLabels(labels, s.place); !o.Unlabelled {
		return err
	}
	return nil
}

// parseLIBSVM reads a line without its comment, and sorts the pairs by index.
func parseLIBSVM(pairs []pair, line string) (label string, _ []pair, err error) {
	fields := strings.Fields(line)
	if !strings.Contains(fields[0], ":") {
		if label, fields = fields[0], fields[1:]; strings.Contains(label, ",") {
			return "", nil, fmt.Errorf("the row has several labels, %s; want one", quote(label))
		}
	}
	for k := 0; k < len(fields); k++ {
		name, text, ok := strings.Cut(fields[k], ":")
		if !ok {
			return "", nil, fmt.Errorf("%s is not a pair index:value", quote(fields[k]))
		}
		if text == "" && k+1 < len(fields) { // a blank after the colon
			k++
			text = fields[k]
		}
		if name == "qid" {
			continue
		}
		index, err := strconv.ParseUint(name, 10, 32)
		if err != nil {
			return "", nil, fmt.Errorf("the index %s is not a whole number from 0 to %d", quote(name), uint64(MaxIndex))
		}
		v, ok := parsePlain(text)
		if strings.EqualFold(text, "nan") {
			v, ok = math.NaN(), true
		}
		if !ok {
			return "", nil, fmt.Errorf("index %d: %s is not a finite number", index, quote(text))
		}
		pairs = append(pairs, pair{uint32(index), v})
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.index, b.index) })
	for k := 1; k < len(pairs); k++ {
		if pairs[k].index == pairs[k-1].index {
			return "", nil, fmt.Errorf("index %d occurs twice", pairs[k].index)
		}
	}
	return label, pairs, nil
}

// renumber replaces each index by its rank among those in use.
func (s *libsvmStore) renumber() error {
	rank := map[uint32]uint32{}
	for _, index := range s.columns {
		if rank[index] = 0; len(rank) > MaxColumns {
			return errors.New("the file uses more than the limit of " + strconv.Itoa(MaxColumns) + " indices")
		}
	}
	for j, index := range slices.Sorted(maps.Keys(rank)) {
		rank[index], s.names = uint32(j), append(s.names, strconv.FormatUint(uint64(index), 10))
	}
	for p, index := range s.columns {
		s.columns[p] = rank[index]
	}
	return nil
}

func (s *libsvmStore) span(row int) (start, end int) {
	if row > 0 {
		start = s.ends[row-1]
	}
	return start, s.ends[row]
}

func (s *libsvmStore) reader(at []int, _ []column, _ spelling) func([]cell, int) ([]cell, error) {
	return func(dst []cell, row int) ([]cell, error) {
		for p, end := s.span(row); p < end; p++ {
			if k := at[s.columns[p]]; k >= 0 && s.values[p] != 0 {
				dst = append(dst, cell{column: k, value: s.values[p]})
			}
		}
		return dst, nil
	}
}

func (s *libsvmStore) place(row int) string { return lineName(s.lines[row]) }

func (s *libsvmStore) preview(row int) string {
	var pairs []string
	for p, end := s.span(row); p < end && len(pairs) < previewLength; p++ {
		pairs = append(pairs, fmt.Sprintf("%s:%.5g", s.names[s.columns[p]], s.values[p]))
	}
	return strings.Join(pairs, " ")
}
