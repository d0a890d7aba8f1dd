// Package libsvm decodes the sparse format of LIBSVM: on each line a label and
// index:value pairs.
package libsvm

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

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/records"
)

// The format is judged from the starts of the first lines, so that judging costs
// the same for any file.
const (
	sampleLines = 200 // outvotes any title or comments
	sampleBytes = 200 // holds a label and the first two pairs
)

// rowStart matches the start of a row: a label or several, and then pairs.
var rowStart = regexp.MustCompile(`^(([^\s:,;]+|[\d,]+)\s+)?(qid:\s*\S+\s+)?-?\d+:\s*[^\s:;]+(\s+\S+:|\s*$)`)

// Match reports whether most of the first rows with more than a label have
// index:value pairs.
func Match(text string) bool {
	votes := 0
	for n := 0; n < sampleLines && text != ""; {
		var line string
		line, text = records.CutLine(text)
		line, _, _ = strings.Cut(line, "#")
		switch line = strings.TrimSpace(line); {
		case rowStart.MatchString(line[:min(len(line), sampleBytes)]):
			n, votes = n+1, votes+1
		case strings.ContainsAny(line, " \t,;|"):
			if n, votes = n+1, votes-1; n == 1 && !literal.IsNumber(strings.Fields(line)[0]) {
				votes-- // a header, above times of day perhaps
			}
		}
	}
	return votes > 0
}

// A store keeps the pairs of each row. Only the indices in use become
// columns, so a huge index costs no more than a small one.
type store struct {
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

// Decode reads the rows of text, and their labels unless the options name a
// label file.
func Decode(text string, o raw.Options) (*raw.Table, error) {
	var (
		s      store
		labels []string
		pairs  []pair
	)
	for n := 1; text != ""; n++ {
		var line string
		line, text = records.CutLine(text)
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" || n <= o.SkipLines || records.IsFence(line) {
			continue
		}
		label, row, err := parseRow(pairs[:0], line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", n, err)
		}
		if len(labels) == limit.Rows {
			return nil, limit.ErrTooManyRows
		}
		pairs = row
		for _, p := range row {
			s.columns, s.values = append(s.columns, p.index), append(s.values, p.value)
		}
		labels, s.ends, s.lines = append(labels, strings.Clone(label)), append(s.ends, len(s.values)), append(s.lines, n)
	}
	if len(labels) == 0 {
		return nil, raw.ErrNoRows
	}
	if err := s.renumber(); err != nil {
		return nil, err
	}
	t := raw.NewTable(&s, len(labels), s.names, raw.ByIndex)
	if o.LabelFile != "" {
		return t, nil
	}
	t.Notation.Markers = slices.Clone(o.Missing)
	if err := t.SetLabels(labels, s.Place); err != nil && !o.Unlabelled {
		return nil, err
	}
	return t, nil
}

// parseRow reads a line without its comment, and sorts the pairs by index.
func parseRow(pairs []pair, line string) (label string, _ []pair, err error) {
	fields := strings.Fields(line)
	if !strings.Contains(fields[0], ":") {
		if label, fields = fields[0], fields[1:]; strings.Contains(label, ",") {
			return "", nil, fmt.Errorf("the row has several labels, %s; want one", diag.Quote(label))
		}
	}
	for k := 0; k < len(fields); k++ {
		name, text, ok := strings.Cut(fields[k], ":")
		if !ok {
			return "", nil, fmt.Errorf("%s is not a pair index:value", diag.Quote(fields[k]))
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
			return "", nil, fmt.Errorf("the index %s is not a whole number from 0 to %d", diag.Quote(name), uint64(limit.Index))
		}
		v, ok := literal.ParsePlain(text)
		if strings.EqualFold(text, "nan") {
			v, ok = math.NaN(), true
		}
		if !ok {
			return "", nil, fmt.Errorf("index %d: %s is not a finite number", index, diag.Quote(text))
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
func (s *store) renumber() error {
	rank := map[uint32]uint32{}
	for _, index := range s.columns {
		if rank[index] = 0; len(rank) > limit.Columns {
			return errors.New("the file uses more than the limit of " + strconv.Itoa(limit.Columns) + " indices")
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

func (s *store) span(row int) (start, end int) {
	if row > 0 {
		start = s.ends[row-1]
	}
	return start, s.ends[row]
}

func (s *store) Reader(at []int, _ []raw.Column, _ literal.Notation) func([]raw.Cell, int) ([]raw.Cell, error) {
	return func(dst []raw.Cell, row int) ([]raw.Cell, error) {
		for p, end := s.span(row); p < end; p++ {
			if k := at[s.columns[p]]; k >= 0 && s.values[p] != 0 {
				dst = append(dst, raw.Cell{Column: k, Value: s.values[p]})
			}
		}
		return dst, nil
	}
}

func (s *store) Place(row int) string { return diag.Line(s.lines[row]) }

func (s *store) Preview(row int) string {
	var pairs []string
	for p, end := s.span(row); p < end && len(pairs) < raw.PreviewLength; p++ {
		pairs = append(pairs, fmt.Sprintf("%s:%.5g", s.names[s.columns[p]], s.values[p]))
	}
	return strings.Join(pairs, " ")
}
