package dataset

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A csvStore keeps the text of the file and splits a row again when it is
// needed. A string header for each cell would take several times the file's size.
type csvStore struct {
	dialect
	text          string
	starts, lines []int32 // of each row
	shown         []int   // the columns of a preview
}

func (t *Table) readCSV(text string, o Options) error {
	if len(text) > MaxBytes {
		return fmt.Errorf("as UTF-8 the file holds more than the limit of %d bytes", MaxBytes)
	}
	l, err := t.findLayout(text, o)
	if err != nil {
		return err
	}
	c := &csvStore{dialect: l.dialect, text: text}
	t.store, t.spelling.markers = c, slices.Clone(o.Missing)
	if err := t.readRows(c, l); err != nil {
		return err
	}
	// Delimiters at the ends of the lines make columns with no name and no values.
	width := l.width
	for width > 1 && t.profiles[width-1].empty == t.rows && (l.header == nil || l.header[width-1] == "") {
		width--
	}
	t.profiles = t.profiles[:width]
	if l.header == nil {
		t.names, t.naming = numberedNames(width), byPosition
	} else {
		t.names = uniqueNames(l.header[:width])
	}
	t.applyKinds(o)
	if err := t.chooseLabels(c, l.header, o); err != nil {
		return err
	}
	if err := t.chooseDecimal(l.delimiter, o.Decimal); err != nil {
		return err
	}
	t.dropIdentifiers(c, l.header)
	for j, p := range t.profiles {
		if j != t.label && p.kind != ignoredKind {
			c.shown = append(c.shown, j)
		}
	}
	return nil
}

// readRows finds the rows, checks their widths and profiles their columns.
func (t *Table) readRows(c *csvStore, l layout) error {
	t.profiles = make([]profile, l.width)
	need := l.width
	if l.header != nil {
		need = len(filled(l.header))
	}
	totalIsData, comments := false, 0
	for s := newSplitter(c.dialect, c.text, l.at, l.line); !s.done(); {
		at, line := s.at, s.line
		if err := s.next(); err != nil {
			return err
		}
		fields := filled(s.fields)
		if len(fields) == 0 || s.closesFence() {
			continue
		}
		if isTotal(fields[0]) {
			if !totalIsData && t.rows > 1 && (s.done() || strings.TrimLeft(c.text[s.at:], " \t\r\n,;|") == "") {
				t.note(fmt.Sprintf("Line %d, %s, was skipped as a row of totals.", line, quote(fields[0])))
				break
			}
			totalIsData = true
		}
		// A row without a header above it may lack a trailing delimiter only.
		short := len(s.fields) < need && (l.header != nil || len(s.fields) < need-1 || t.profiles[need-1].empty < t.rows || t.rows == 0)
		switch {
		case short && strings.HasPrefix(fields[0], "#"):
			if comments++; comments == 1 {
				t.note(fmt.Sprintf("Short rows that start with #, from line %d on, were skipped as comments.", line))
			}
			continue
		case short || len(fields) > l.width:
			return ambiguous(lineName(line), fmt.Sprintf("the row has %d columns where the table has %d", len(s.fields), l.width),
				"Delimiter", "if the columns are not divided by "+strconv.Quote(string(rune(c.delimiter)))+", or mend the row")
		case c.delimiter == '\t' && s.line > line+1 && wholeRows(c.text[at:s.at-1], l.width):
			return ambiguous(lineName(line), "a quotation runs over lines that each look like a row", "NoQuotes", "if quotation marks are ordinary text in this file")
		case t.rows == MaxRows:
			return errTooManyRows
		}
		for j := range t.profiles {
			t.profiles[j].add(s.field(j), t.rows, t.spelling)
		}
		c.starts, c.lines = append(c.starts, int32(at)), append(c.lines, int32(line))
		t.rows++
	}
	if t.rows == 0 {
		return errNoRows
	}
	return nil
}

// field returns field j of the last record, which may end before it.
func (s *splitter) field(j int) string {
	if j < len(s.fields) {
		return s.fields[j]
	}
	return ""
}

func isTotal(text string) bool {
	return slices.ContainsFunc([]string{"total", "totals", "total:", "grand total"}, func(w string) bool { return strings.EqualFold(w, text) })
}

// wholeRows reports whether each line of a record has the tabs of a whole row.
// Many programs write TSV without quoting, and a stray mark then swallows rows.
func wholeRows(text string, width int) bool {
	for text != "" {
		var line string
		if line, text = cutLine(text); strings.Count(line, "\t") != width-1 {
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

// seek splits a row, which cannot fail since it has been split before.
func (c *csvStore) seek(s *splitter, row int) {
	s.at = int(c.starts[row])
	if err := s.next(); err != nil {
		panic("dataset: " + err.Error())
	}
}

func (c *csvStore) splitter() *splitter { return newSplitter(c.dialect, c.text, 0, 0) }

// column returns the cells of column j.
func (c *csvStore) column(j int) []string {
	cells, s := make([]string, len(c.starts)), c.splitter()
	for i := range cells {
		c.seek(s, i)
		cells[i] = s.field(j)
	}
	return cells
}

func (c *csvStore) cell(row, j int) string {
	s := c.splitter()
	c.seek(s, row)
	return s.field(j)
}

func (c *csvStore) reader(at []int, columns []column, sp spelling) func([]cell, int) ([]cell, error) {
	s := c.splitter()
	skipZero := !sp.missing("0")
	return func(dst []cell, row int) (_ []cell, err error) {
		c.seek(s, row)
		for j, k := range at {
			if k < 0 {
				continue
			}
			text := s.field(j)
			if skipZero && text == "0" && columns[k].kind == numericKind {
				continue
			}
			if dst, err = columns[k].appendCell(dst, k, text, sp); err != nil {
				return nil, err
			}
		}
		return dst, nil
	}
}

func (c *csvStore) place(row int) string { return lineName(int(c.lines[row])) }

func (c *csvStore) preview(row int) string {
	s := c.splitter()
	c.seek(s, row)
	var cells []string
	for _, j := range c.shown[:min(len(c.shown), previewLength)] {
		cells = append(cells, s.field(j))
	}
	return strings.Join(cells, ", ")
}
