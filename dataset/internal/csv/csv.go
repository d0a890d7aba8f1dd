// Package csv decodes delimited text: CSV, TSV, and numbers divided by blanks.
package csv

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/layout"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/records"
)

// Decode finds the layout of text, splits it into rows and profiles its columns.
// The table has a [raw.FieldStore], and no labels yet.
func Decode(text string, o raw.Options) (*raw.Table, error) {
	if len(text) > limit.Bytes {
		return nil, fmt.Errorf("as UTF-8 the file holds more than the limit of %d bytes", limit.Bytes)
	}
	l, err := layout.Detect(text, o)
	if err != nil {
		return nil, err
	}
	c := &store{Dialect: l.Dialect, text: text}
	t := raw.NewTable(c, 0, nil, raw.ByName)
	t.Notes, t.Header, t.Delimiter, t.Notation.Markers = l.Notes, l.Header, l.Delimiter, slices.Clone(o.Missing)
	if err := readRows(t, c, l); err != nil {
		return nil, err
	}
	// Delimiters at the ends of the lines make columns with no name and no values.
	width := l.Width
	for width > 1 && t.Profiles[width-1].Empty == t.Rows && (l.Header == nil || l.Header[width-1] == "") {
		width--
	}
	t.Profiles = t.Profiles[:width]
	if l.Header == nil {
		t.Names, t.Naming = raw.NumberedNames(width), raw.ByPosition
	} else {
		t.Names = uniqueNames(l.Header[:width])
	}
	return t, nil
}

// readRows finds the rows, checks their widths and profiles their columns.
func readRows(t *raw.Table, c *store, l layout.Layout) error {
	t.Profiles = make([]raw.Profile, l.Width)
	need := l.Width
	if l.Header != nil {
		need = len(records.TrimEmpty(l.Header))
	}
	totalIsData, comments := false, 0
	for s := records.NewSplitter(c.Dialect, c.text, l.Offset, l.Line); !s.Done(); {
		at, line := s.Offset, s.Line
		if err := s.Next(); err != nil {
			return err
		}
		fields := records.TrimEmpty(s.Fields)
		if len(fields) == 0 || s.ClosesFence() {
			continue
		}
		if isTotal(fields[0]) {
			if !totalIsData && t.Rows > 1 && (s.Done() || strings.TrimLeft(c.text[s.Offset:], " \t\r\n,;|") == "") {
				t.Note(fmt.Sprintf("Line %d, %s, was skipped as a row of totals.", line, diag.Quote(fields[0])))
				break
			}
			totalIsData = true
		}
		// A row without a header above it may lack a trailing delimiter only.
		short := len(s.Fields) < need && (l.Header != nil || len(s.Fields) < need-1 || t.Profiles[need-1].Empty < t.Rows || t.Rows == 0)
		switch {
		case short && strings.HasPrefix(fields[0], "#"):
			if comments++; comments == 1 {
				t.Note(fmt.Sprintf("Short rows that start with #, from line %d on, were skipped as comments.", line))
			}
			continue
		case short || len(fields) > l.Width:
			return diag.Ambiguous(diag.Line(line), fmt.Sprintf("the row has %d columns where the table has %d", len(s.Fields), l.Width),
				"Delimiter", "if the columns are not divided by "+strconv.Quote(string(rune(c.Delimiter)))+", or mend the row")
		case c.Delimiter == '\t' && s.Line > line+1 && wholeRows(c.text[at:s.Offset-1], l.Width):
			return diag.Ambiguous(diag.Line(line), "a quotation runs over lines that each look like a row", "NoQuotes", "if quotation marks are ordinary text in this file")
		case t.Rows == limit.Rows:
			return limit.ErrTooManyRows
		}
		for j := range t.Profiles {
			t.Profiles[j].Add(s.Field(j), t.Rows, t.Notation)
		}
		c.starts, c.lines = append(c.starts, int32(at)), append(c.lines, int32(line))
		t.Rows++
	}
	if t.Rows == 0 {
		return raw.ErrNoRows
	}
	return nil
}

func isTotal(text string) bool {
	return slices.ContainsFunc([]string{"total", "totals", "total:", "grand total"}, func(w string) bool { return strings.EqualFold(w, text) })
}

// wholeRows reports whether each line of a record has the tabs of a whole row.
// Many programs write TSV without quoting, and a stray mark then swallows rows.
func wholeRows(text string, width int) bool {
	for text != "" {
		var line string
		if line, text = records.CutLine(text); strings.Count(line, "\t") != width-1 {
			return false
		}
	}
	return true
}

// uniqueNames gives an unnamed column its number, and numbers repeated names.
func uniqueNames(header []string) []string {
	names, taken, repeats := make([]string, len(header)), map[string]bool{}, map[string]int{}
	for j, name := range header {
		if name == "" {
			name = "column " + strconv.Itoa(j+1)
		}
		// Letter case tells names apart here, as in t for time and T for temperature.
		for names[j] = strings.Clone(name); taken[names[j]]; {
			repeats[name]++
			names[j] = fmt.Sprintf("%s (%d)", name, repeats[name]+1)
		}
		taken[names[j]] = true
	}
	return names
}
