package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The layout of a CSV file is judged from its first records, within these bounds.
const (
	sampleRecords = 200
	sampleFields  = 1 << 20
	maxTitleRows  = 20
)

// A record is a row of the sample.
type record struct {
	fields   []string
	at, line int
}

// A layout says where the data of a CSV file starts and how it is divided.
type layout struct {
	dialect
	header   []string // nil if there is none
	width    int      // the number of fields in a row
	at, line int      // of the first row of data
}

// findLayout settles the delimiter, the title and the header.
func (t *Table) findLayout(text string, o Options) (layout, error) {
	at, line := 0, 1
	delimiter, known := parseDelimiter(o.Delimiter)
	for at < len(text) {
		first, rest := cutLine(text[at:])
		if sep, ok := strings.CutPrefix(strings.ToLower(strings.Trim(first, `"`)), "sep="); ok && sep != "" {
			if !known {
				delimiter, known = parseDelimiter(sep[:1])
			}
		} else if line > o.SkipLines && strings.TrimSpace(first) != "" && !isFence(first) {
			break
		}
		at, line = len(text)-len(rest), line+1
	}
	l := layout{dialect: dialect{delimiter, o.NoQuotes}}
	if !known {
		l.delimiter = findDelimiter(text, at, o.NoQuotes)
	}
	rows, err := sample(newSplitter(l.dialect, text, at, line))
	if err != nil {
		return l, err
	}
	if len(rows) == 0 {
		return l, errNoRows
	}
	l.width, _ = usualWidth(rows)
	for n := 0; len(rows) > 1 && isTitle(rows, l.width); n++ {
		if n < maxTitleRows {
			t.note(fmt.Sprintf("Line %d, %s, was skipped as a title.", rows[0].line, quote(strings.Join(rows[0].fields, " "))))
		}
		rows = rows[1:]
	}
	header := o.Header == "yes"
	if o.Header == "" {
		if header, err = hasHeader(rows, text); err != nil {
			return l, err
		}
		if !header {
			t.note(fmt.Sprintf("Line %d is data, not a header, so the columns go by their numbers.", rows[0].line))
		}
	}
	if header {
		l.header, rows = rows[0].fields, rows[1:]
		if len(rows) == 0 {
			return l, errNoRows
		}
		l.header[0] = strings.TrimPrefix(l.header[0], "# ") // as numpy.savetxt writes it
		if lacksRowName(l.header, rows) {
			l.header = slices.Insert(l.header, 0, "")
		}
		l.width = len(l.header)
	}
	l.at, l.line = rows[0].at, rows[0].line
	return l, nil
}

// sample returns the first records that are not blank.
func sample(s *splitter) ([]record, error) {
	var rows []record
	for fields := 0; !s.done() && len(rows) < sampleRecords && (fields < sampleFields || len(rows) < 5); {
		r := record{at: s.at, line: s.line}
		if err := s.next(); err != nil {
			return rows, err
		}
		if len(filled(s.fields)) > 0 && !s.closesFence() {
			r.fields = slices.Clone(s.fields)
			rows, fields = append(rows, r), fields+len(r.fields)
		}
	}
	return rows, nil
}

func (s *splitter) closesFence() bool { return len(s.fields) == 1 && s.fields[0] == "```" }

// usualWidth returns the commonest number of fields, and how many rows have it.
// Comments have no say unless all rows look like them.
func usualWidth(rows []record) (width, count int) {
	if data := slices.IndexFunc(rows, func(r record) bool { return !isComment(r) }); data > 0 {
		rows = rows[data:]
	}
	counts := map[int]int{}
	for _, r := range rows {
		n := len(r.fields)
		if counts[n]++; counts[n] > count || counts[n] == count && n > width {
			width, count = n, counts[n]
		}
	}
	return width, count
}

func isComment(r record) bool { return strings.HasPrefix(r.fields[0], "#") }

// findDelimiter returns the delimiter that gives the most rows of one width. The
// comma loses a tie, since it is also a decimal mark and common in text.
func findDelimiter(text string, at int, noQuotes bool) (best byte) {
	most := 0
	for _, d := range []byte("\t;|, ") {
		// An error comes again, with its line, once the delimiter is chosen.
		rows, err := sample(newSplitter(dialect{d, noQuotes}, text, at, 1))
		if errors.Is(err, errTooManyFields) && d != ' ' {
			return d
		}
		width, count := usualWidth(rows)
		if d == ' ' && (best != 0 && best != '\t' || 2*len(numericColumns(rows, width)) < width) {
			break // blanks divide words too
		}
		if width > 1 && count > most {
			best, most = d, count
		}
	}
	return best
}

func isNumber(text string) bool {
	_, ok := anyNumber(text)
	return ok
}

func isWord(text string) bool { return !isNumber(text) && !spelling{}.missing(text) }

func countFunc(fields []string, f func(string) bool) (n int) {
	for _, field := range fields {
		if f(field) {
			n++
		}
	}
	return n
}

// columnOf returns the cells of column j that rows have.
func columnOf(rows []record, j int) (cells []string) {
	for _, r := range rows {
		if j < len(r.fields) {
			cells = append(cells, r.fields[j])
		}
	}
	return cells
}

func numericColumns(rows []record, width int) (numeric []int) {
	for j := range width {
		if cells := columnOf(rows, j); countFunc(cells, isNumber) > countFunc(cells, isWord) {
			numeric = append(numeric, j)
		}
	}
	return numeric
}

// isTitle reports whether the first of rows stands above the table: a comment,
// a lone text, or a partial row with a fuller row of names below it.
func isTitle(rows []record, width int) bool {
	first := rows[0].fields
	words := countFunc(first, isWord)
	switch {
	case isComment(rows[0]) && (len(first) != width || width == 1 && strings.HasPrefix(first[0], "# ")):
		return true
	case width == 1 || words == 0 || words >= width:
		return false
	case len(filled(first)) == 1 && len(filled(rows[1].fields)) > 1 && len(first) < width:
		return true
	case len(first) == width && slices.ContainsFunc(first, isNumber):
		return false
	}
	lone := len(filled(first)) == 1
	for i, r := range rows[1:min(len(rows), maxTitleRows)] {
		if len(r.fields) >= width && slices.ContainsFunc(r.fields, isNumber) {
			break // the data has begun
		}
		if n := countFunc(r.fields, isWord); n > words && len(r.fields) >= width-1 {
			return lone || len(numericColumns(rows[i+2:], width)) > 0 || slices.ContainsFunc(r.fields, isLabelName) && !slices.ContainsFunc(first, isLabelName)
		}
	}
	return false
}

// hasHeader reports whether the first of rows names the columns.
func hasHeader(rows []record, text string) (bool, error) {
	first, rest := filled(rows[0].fields), rows[1:]
	if len(rest) == 0 {
		return !slices.ContainsFunc(first, isNumber), nil
	}
	recurs := false
	for j, name := range first {
		if !isWord(name) {
			continue
		}
		if slices.Contains(columnOf(rest, j), name) {
			recurs = true
		} else if isLabelName(name) && len(name) > 1 {
			return true, nil
		}
	}
	var words, numbers int
	for _, j := range numericColumns(rest, len(first)) {
		if isWord(first[j]) {
			words++
		} else if isNumber(first[j]) {
			numbers++
		}
	}
	unsure := ambiguous(lineName(rows[0].line), "this row could be a header or data", "Header", `to "yes" or "no"`)
	switch {
	case words > numbers:
		return true, nil
	case numbers == 0:
		return !recurs, nil
	case !recurs && countsUp(first): // the names that pandas gives by default
		if numbers > 4 || words > 0 || strings.ContainsAny(strings.Join(rest[0].fields, ""), ".,") {
			return true, nil
		}
		return false, unsure
	case words > 0:
		return false, unsure
	}
	// Names such as years look like data, but then the last name would be a
	// class of its own.
	last := first[len(first)-1]
	classes := slices.Compact(slices.Sorted(slices.Values(columnOf(rest, len(first)-1))))
	if isWord(last) && 10*len(classes) <= len(rest) && strings.Count(text, last) == 1 {
		return false, unsure
	}
	return false, nil
}

// countsUp reports whether the numbers among fields are 0, 1, 2 and so on, or
// the same from 1, and at least three.
func countsUp(fields []string) bool {
	n, next := 0, 0.0
	for _, field := range fields {
		v, ok := parseDigits(field)
		switch {
		case !ok && !isNumber(field):
			continue
		case !ok || v != next && (n > 0 || v != 1):
			return false
		}
		n, next = n+1, v+1
	}
	return n >= 3
}

// lacksRowName reports the layout of R's write.table, whose header has no name
// for a first column of distinct row names.
func lacksRowName(header []string, rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		_, whole := parseDigits(r.fields[0])
		if len(r.fields) != len(header)+1 || seen[r.fields[0]] || !whole && isNumber(r.fields[0]) {
			return false
		}
		seen[r.fields[0]] = true
	}
	return len(rows) > 1 && slices.ContainsFunc(rows, func(r record) bool { return r.fields[len(header)] != "" })
}
