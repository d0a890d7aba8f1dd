package csv

import (
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

const (
	// maxChanceSequence is the longest run 0, 1, 2, … that is still plausible as
	// a row of small whole numbers.
	maxChanceSequence = 4
	// minRowsPerClass is the mean size of a class from which a class of one row
	// is more likely a column's name.
	minRowsPerClass = 10
)

// isTitle reports whether the first of rows stands above the table: a comment,
// a lone text, or a partial row with a fuller row of names below it.
func isTitle(rows []record, width int) bool {
	first := rows[0].fields
	words := countFunc(first, literal.IsWord)
	switch {
	case isComment(rows[0]) && (len(first) != width || width == 1 && strings.HasPrefix(first[0], "# ")):
		return true
	case width == 1 || words == 0 || words >= width:
		return false
	case len(TrimEmpty(first)) == 1 && len(TrimEmpty(rows[1].fields)) > 1 && len(first) < width:
		return true
	case len(first) == width && slices.ContainsFunc(first, literal.IsNumber):
		return false
	}
	lone := len(TrimEmpty(first)) == 1
	for i, r := range rows[1:min(len(rows), maxTitleRows)] {
		if len(r.fields) >= width && slices.ContainsFunc(r.fields, literal.IsNumber) {
			break // the data has begun
		}
		if n := countFunc(r.fields, literal.IsWord); n > words && len(r.fields) >= width-1 {
			return lone || len(numericColumns(rows[i+2:], width)) > 0 || slices.ContainsFunc(r.fields, raw.IsLabelName) && !slices.ContainsFunc(first, raw.IsLabelName)
		}
	}
	return false
}

// hasHeader reports whether the first of rows names the columns.
func (l *layout) hasHeader(rows []record, text string) (bool, error) {
	first, rest := TrimEmpty(rows[0].fields), rows[1:]
	if len(rest) == 0 {
		return !slices.ContainsFunc(first, literal.IsNumber), nil
	}
	recurs := false
	for j, name := range first {
		if !literal.IsWord(name) {
			continue
		}
		if slices.Contains(columnOf(rest, j), name) {
			recurs = true
		} else if raw.IsLabelName(name) && len(name) > 1 {
			return true, nil
		}
	}
	var words, numbers int
	for _, j := range numericColumns(rest, len(first)) {
		if literal.IsWord(first[j]) {
			words++
		} else if literal.IsNumber(first[j]) {
			numbers++
		}
	}
	ambiguous := diag.Ambiguous(diag.Line(rows[0].line), "this row could be a header or data", "Header", `to "yes" or "no"`)
	switch {
	case words > numbers:
		return true, nil
	case numbers == 0:
		return !recurs, nil
	case !recurs && literal.IsSequence(first): // the names that pandas gives by default
		if numbers > maxChanceSequence || words > 0 || strings.ContainsAny(strings.Join(rest[0].fields, ""), ".,") {
			return true, nil
		}
		return false, ambiguous
	case words > 0:
		return false, ambiguous
	}
	// Names such as years look like data, but then the last name would be a
	// class of its own.
	last := first[len(first)-1]
	classes := slices.Compact(slices.Sorted(slices.Values(columnOf(rest, len(first)-1))))
	if literal.IsWord(last) && minRowsPerClass*len(classes) <= len(rest) && strings.Count(text, last) == 1 {
		l.Unsure = true
		return false, ambiguous
	}
	return false, nil
}

// lacksRowName reports the layout of R's write.table, whose header has no name
// for a first column of distinct row names.
func lacksRowName(header []string, rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		_, whole := literal.ParseDigits(r.fields[0])
		if len(r.fields) != len(header)+1 || seen[r.fields[0]] || !whole && literal.IsNumber(r.fields[0]) {
			return false
		}
		seen[r.fields[0]] = true
	}
	return len(rows) > 1 && slices.ContainsFunc(rows, func(r record) bool { return r.fields[len(header)] != "" })
}
