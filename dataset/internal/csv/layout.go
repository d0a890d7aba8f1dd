package csv

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// The layout is judged from a sample of the first records, which is split once
// for each candidate delimiter.
const (
	// maxTitleRows is about a screenful. It bounds the search for a header below
	// a title, and the notes about titles.
	maxTitleRows = 20
	// sampleRecords is ten times that, so the table outvotes what is above it.
	sampleRecords = 200
	// sampleFields holds the sample of a wide table to 16 MiB of string headers.
	sampleFields = 1 << 20
	// minSampleRecords leaves a title, a header and some rows to compare however
	// wide the table is.
	minSampleRecords = 5
)

// A record is a row of the sample.
type record struct {
	fields       []string
	offset, line int
}

// A layout says where the data of a CSV file starts and how it is divided.
type layout struct {
	Dialect
	Header       []string // nil if there is none
	Width        int      // the number of fields in a row
	Offset, Line int      // of the first row of data
	Notes        []string // a sentence for each assumption
	Titles       []string // those of them that are about lines above the table
	// Unsure says that the text ran out, so that more of it might give another
	// layout, or none of the error.
	Unsure bool
}

// detectLayout settles the delimiter, the title and the header.
func detectLayout(text string, o raw.Options) (layout, error) {
	at, line := 0, 1
	delimiter, known := ParseDelimiter(o.Delimiter)
	for at < len(text) {
		first, rest := stream.CutLine(text[at:])
		if sep, ok := strings.CutPrefix(strings.ToLower(strings.Trim(first, `"`)), "sep="); ok && sep != "" {
			if !known {
				delimiter, known = ParseDelimiter(sep[:1])
			}
		} else if line > o.SkipLines && strings.TrimSpace(first) != "" && !stream.IsFence(first) {
			break
		}
		at, line = len(text)-len(rest), line+1
	}
	l := layout{Dialect: Dialect{Delimiter: delimiter, NoQuotes: o.NoQuotes}}
	if !known {
		l.Delimiter = l.findDelimiter(text, at)
	}
	rows, err := l.sample(NewSplitter(l.Dialect, text, at, line))
	if err != nil {
		return l, err
	}
	if len(rows) == 0 {
		return l, raw.ErrNoRows
	}
	l.Width, _ = modalWidth(rows)
	for n := 0; len(rows) > 1 && isTitle(rows, l.Width); n++ {
		if n < maxTitleRows {
			l.Notes = append(l.Notes, fmt.Sprintf("Line %d, %s, was skipped as a title.", rows[0].line, diag.Quote(strings.Join(rows[0].fields, " "))))
		}
		rows = rows[1:]
	}
	l.Titles = l.Notes
	header := o.Header == "yes"
	if o.Header == "" {
		if header, err = l.hasHeader(rows, text); err != nil {
			return l, err
		}
		if !header {
			l.Notes = append(l.Notes, fmt.Sprintf("Line %d is data, not a header, so the columns go by their numbers.", rows[0].line))
		}
	}
	if header {
		l.Header, rows = rows[0].fields, rows[1:]
		for j, name := range l.Header {
			l.Header[j] = strings.Clone(name) // or it would keep the text alive
		}
		if len(rows) == 0 {
			return l, raw.ErrNoRows
		}
		l.Header[0] = strings.TrimPrefix(l.Header[0], "# ") // as numpy.savetxt writes it
		if lacksRowName(l.Header, rows) {
			l.Header = slices.Insert(l.Header, 0, "")
		}
		l.Width = len(l.Header)
	}
	l.Offset, l.Line = rows[0].offset, rows[0].line
	return l, nil
}

// sample returns the first records that are not blank.
func (l *layout) sample(s *Splitter) ([]record, error) {
	var rows []record
	for fields := 0; !s.Done() && len(rows) < sampleRecords && (fields < sampleFields || len(rows) < minSampleRecords); {
		r := record{offset: s.Offset, line: s.Line}
		if err := s.Next(); err != nil {
			l.Unsure = l.Unsure || !errors.Is(err, errTooManyFields)
			return rows, err
		}
		if len(TrimEmpty(s.Fields)) > 0 && !s.closesFence() {
			r.fields = slices.Clone(s.Fields)
			rows, fields = append(rows, r), fields+len(r.fields)
		}
	}
	l.Unsure = l.Unsure || s.Done()
	return rows, nil
}

// modalWidth returns the commonest number of fields, and how many rows have it.
// Comments have no say unless all rows look like them.
func modalWidth(rows []record) (width, count int) {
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
func (l *layout) findDelimiter(text string, at int) (best byte) {
	most := 0
	for _, d := range []byte("\t;|, ") {
		// An error comes again, with its line, once the delimiter is chosen.
		rows, err := l.sample(NewSplitter(Dialect{Delimiter: d, NoQuotes: l.NoQuotes}, text, at, 1))
		if errors.Is(err, errTooManyFields) && d != ' ' {
			return d
		}
		width, count := modalWidth(rows)
		if d == ' ' && (best != 0 && best != '\t' || 2*len(numericColumns(rows, width)) < width && (best != 0 || !areCodes(rows, width, count))) {
			break // blanks divide words too
		}
		if width > 1 && count > most {
			best, most = d, count
		}
	}
	return best
}

// areCodes reports whether rows of mostly words, count of which have the given width, are a
// table. Sentences differ in length, and names do not repeat.
func areCodes(rows []record, width, count int) bool {
	if len(numericColumns(rows, width)) > 0 {
		return count > 1 && 10*count >= 9*len(rows) && (len(rows[0].fields) > 1 || isComment(rows[0]))
	}
	for j := range width {
		if cells := columnOf(rows, j); minRowsPerClass*len(slices.Compact(slices.Sorted(slices.Values(cells)))) > 2*len(rows) {
			return false
		}
	}
	return count == len(rows)
}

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
		if cells := columnOf(rows, j); countFunc(cells, literal.IsNumber) > countFunc(cells, literal.IsWord) {
			numeric = append(numeric, j)
		}
	}
	return numeric
}
