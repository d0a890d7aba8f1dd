package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

const (
	// strayRatio is how many cells there must be to each one that is not a number, for any
	// such cells to pass as slips.
	strayRatio = 10
	// fewValues are as well learnt as categories.
	fewValues = 10
	// maxPlaceholders is how many words, such as "unknown", may stand for a missing number.
	maxPlaceholders = 3
	// minProseWords is the mean number of words in a cell from which a column is text
	// even if its cells repeat. Names of categories are seldom as long.
	minProseWords = 5
)

// Evidence is what all the training tables say about one column.
type Evidence struct {
	cells, words, numerals, spaces int
	survey                         raw.Survey

	table  *raw.Table // the first, in which it is
	column int
}

// Add takes column j of the next table. The suffix follows the places in that table.
func (v *Evidence) Add(t *raw.Table, j int, suffix string) {
	p := &t.Profiles[j]
	v.cells, v.words, v.numerals, v.spaces = v.cells+p.Numbers()+p.Words.N, v.words+p.Words.N, v.numerals+p.Numerals, v.spaces+p.Spaces
	if v.table == nil {
		v.table, v.column, v.survey = t, j, *t.Survey(j)
	} else {
		later := *t.Survey(j)
		for _, cells := range []*raw.Sighting{&later.Other, &later.Infinite, &later.SecondUnit, &later.OtherMark} {
			cells.Place += suffix
		}
		v.survey.Join(&later)
	}
}

// Kind returns the kind that the cells suggest, which for no evidence is numbers. Categories may yet prove to be text: see
// [Evidence.Revise].
func (v *Evidence) Kind() raw.Kind {
	switch {
	case v == nil || holdsNumbers(&v.survey):
		return raw.Numeric
	case v.isProse():
		return raw.Text
	}
	return raw.Categorical
}

func (v *Evidence) isProse() bool { return v.spaces >= (minProseWords-1)*v.words }

// holdsNumbers reports whether the cells that are no numbers are rather missing ones than
// a sign of codes or categories.
func holdsNumbers(s *raw.Survey) bool {
	syntax := s.Syntax()
	read, strays := s.Under(syntax)
	measured := s.Fractional || syntax != literal.Amounts
	switch {
	case strays.N == 0, measured && read.N >= strays.N && read.N > 0 && (s.OtherValues <= fewValues || s.Unit == ""):
		return true
	case read.N == 0 || s.Values <= fewValues:
		return false
	}
	return strays.N*strayRatio <= read.N+strays.N || s.OtherValues <= maxPlaceholders && strays.N == s.Other.N
}

// Revise reports whether a column with so many distinct values is text after all. Phrases
// and strings that seldom repeat would be categories of one row each.
func (v *Evidence) Revise(distinct int) bool {
	return v.table.Profiles[v.column].Kind == 0 && 2*distinct > v.cells && (2*v.spaces > v.words || v.cells >= raw.MinDistinctRows && sharesWords(v.table, v.column))
}

// MarkersDiffer reports whether the column has several common spellings of a missing cell, as
// None beside NA. Among categories, those are likely to mean different things.
func (v *Evidence) MarkersDiffer() bool {
	t, p := v.table, &v.table.Profiles[v.column]
	missing := t.Rows - p.Numbers() - p.Words.N
	if len(t.Notation.Markers) > 0 || !vocab.IsCommon(missing-p.Empty, missing) {
		return false
	}
	counts, common := map[string]int{}, 0
	for cell := range t.Fields(v.column) {
		if t.Notation.IsMissing(cell) {
			counts[strings.Clone(strings.ToLower(cell))]++
		}
	}
	for _, n := range counts {
		if vocab.IsCommon(n, missing) {
			common++
		}
	}
	return common > 1
}

// Rules returns those by which a column of text is cut. In a short string such as
// SHOP*0412, the digits would only hide the word.
func (v *Evidence) Rules() vocab.Rules {
	if !v.isProse() && 2*v.numerals > v.cells && sharesWords(v.table, v.column) {
		return vocab.Letters
	}
	return vocab.Words
}

// Style returns the way in which a numeric column is written.
func (v *Evidence) Style() literal.Style {
	s := &v.survey
	read, strays := s.Under(s.Syntax())
	return literal.Style{Syntax: s.Syntax(), Order: s.Order, DecimalComma: s.DecimalComma, Unit: s.Unit, Lenient: strays.N > 0 && read.N > 0}
}

// UnitIsCommon reports whether the unit of the style is the column's, and not a word that one
// row or its copies have after a number.
func (v *Evidence) UnitIsCommon() bool {
	n := v.survey.WithUnit.N
	return 2*n > v.cells || n > fewValues
}

// Fit returns the way to read a column of some table, which had the learnt style in training.
func Fit(learnt literal.Style, s *raw.Survey, name string) (literal.Style, error) {
	style := learnt
	if s.MarkShown || s.Unit != learnt.Unit || s.Unit == "" {
		style.DecimalComma = s.DecimalComma
	}
	read, strays := s.Under(learnt.Syntax)
	if style.Lenient = learnt.Lenient || read.N >= strays.N; learnt.Unit == "" || literal.IsCurrency(learnt.Unit) {
		style.Unit = s.Unit
	} else if s.Unit != "" && !literal.SameUnit(s.Unit, learnt.Unit) {
		style.Lenient = false
	}
	style.Lenient = style.Lenient && style.Pattern == ""
	yearMoved := s.YearShown && (s.Order == literal.YMD) != (learnt.Order == literal.YMD)
	if learnt.Syntax != literal.Dates || slices.Contains(s.Orders, learnt.Order) && !yearMoved {
		return style, nil
	}
	// Points suggest that the day is first, but only a date such as 31/01 outweighs a pattern.
	if s.Unordered.N > 0 && !slices.Contains(s.Orders, learnt.Order) && !strings.Contains(string(style.Pattern), ".") {
		style.Pattern = ""
	}
	if style.Order = s.Order; s.Order == literal.NoOrder && s.Unordered.N > 0 && dayOrMonthMatters(s) {
		return style, diag.Ambiguous(s.Unordered.Place, fmt.Sprintf("column %s: no date shows whether the day or the month comes first in %s", diag.Quote(name), diag.Quote(s.Unordered.Text)),
			"DateOrder", `to "dmy" or "mdy"`)
	}
	return style, nil
}

func dayOrMonthMatters(s *raw.Survey) bool {
	return slices.Contains(s.Orders, literal.DMY) && slices.Contains(s.Orders, literal.MDY)
}

// Advice returns the words by which a note says to give column j to an option.
func Advice(t *raw.Table, j int, option string) string {
	return "set Options." + option + " to " + columnValue(t, j)
}

// columnValue returns the name of column j, or its number if a list could not hold that.
func columnValue(t *raw.Table, j int) string {
	if name := t.Names[j]; !strings.Contains(name, ",") && diag.Quote(name) == `"`+name+`"` && t.Naming == raw.ByName {
		return diag.Quote(name)
	}
	return strconv.Itoa(j + 1)
}

// Notes says what was assumed about a column that became of the given kind, with so many
// features, unless an option gave the kind.
func (v *Evidence) Notes(kind raw.Kind, features int) (notes []string) {
	t, j, s := v.table, v.column, &v.survey
	name, given, style := "Column "+diag.Quote(t.Names[j]), t.Profiles[j].Kind != 0, v.Style()
	read, strays := s.Under(style.Syntax)
	switch {
	case kind == raw.Numeric:
		return append(v.numberNotes(name, style), CellNotes(name, s, style.Syntax, Advice(t, j, "Categorical")+" if the values are categories")...)
	case given:
	case kind == raw.Text && !v.isProse():
		return []string{fmt.Sprintf("%s was read as text, since its values seldom repeat; %s if they are categories.", name, Advice(t, j, "Categorical"))}
	case kind == raw.Categorical && read.N*strayRatio >= v.cells && read.Text != "":
		notes = append(notes, fmt.Sprintf("%s was read as categories, since it mixes values such as %s and %s; %s to keep only those like the first.",
			name, diag.Quote(read.Text), diag.Quote(strays.Text), Advice(t, j, "Numeric")))
	}
	if !given && kind == raw.Categorical && 2*features > v.cells && features > raw.MinDistinctRows {
		notes = append(notes, fmt.Sprintf("%s has %d categories in %d cells; %s if it only names the rows.", name, features, v.cells, Advice(t, j, "Ignore")))
	}
	return notes
}

var orderWords = []string{literal.DMY: "day first", literal.MDY: "month first", literal.YMD: "year first"}

func (v *Evidence) numberNotes(name string, style literal.Style) (notes []string) {
	t, j, s := v.table, v.column, &v.survey
	reading := func(cell raw.Sighting) string {
		x, _ := style.Parse(cell.Text)
		return fmt.Sprintf("%s was read as %s", diag.Quote(cell.Text), literal.Format(x, 64))
	}
	switch {
	case style.Syntax == literal.Dates && s.Unordered.N > 0 && s.Order != literal.NoOrder && (len(s.Orders) > 1 || s.OtherOrder):
		notes = append(notes, fmt.Sprintf("%s holds dates, and %s was read %s; set Options.DateOrder if that is wrong.", name, diag.Quote(s.Unordered.Text), orderWords[s.Order]))
	case style.Syntax == literal.Dates && s.Unordered.N > 0 && s.Order != literal.NoOrder:
		notes = append(notes, fmt.Sprintf("%s holds dates, and %s was read %s.", name, diag.Quote(s.Unordered.Text), orderWords[s.Order]))
	case style.Syntax == literal.Dates && s.Read[literal.Dates].N == 0:
		notes = append(notes, fmt.Sprintf("%s was read as dates, such as %s; %s if they are plain numbers.", name, s.Compact.Text, Advice(t, j, "Numeric")))
	case style.Syntax != literal.Amounts:
	case s.Ambiguous.N > 0 && !s.MarkShown && s.Unit != "":
		notes = append(notes, fmt.Sprintf(`%s holds amounts, and %s; set Options.Decimal to the decimal mark, "." or ",", if that is wrong.`, name, reading(s.Ambiguous)))
	case s.Unit != "":
		notes = append(notes, fmt.Sprintf("%s holds amounts, and %s; %s if they are categories.", name, reading(s.WithUnit), Advice(t, j, "Categorical")))
	case s.DecimalComma != t.Notation.DecimalComma:
		notes = append(notes, fmt.Sprintf("%s has another decimal mark than the rest of the file: %s.", name, reading(cmp.Or(s.Ambiguous, s.Read[literal.Amounts]))))
	}
	return notes
}

// CellNotes says which cells of a numeric column were not plainly numbers. The advice, if
// any, is for those that are none.
func CellNotes(name string, s *raw.Survey, syntax literal.Syntax, advice string) (notes []string) {
	note := func(cells raw.Sighting, what, advice string) {
		if cells.N > 0 {
			notes = append(notes, fmt.Sprintf("%s: %s: %s%s.", name, what, Count(cells), strings.TrimSuffix("; "+advice, "; ")))
		}
	}
	_, strays := s.Under(syntax)
	note(s.Infinite, "infinite values count as missing", "")
	note(strays, "cells that are not "+syntax.Plural()+" count as missing", advice)
	if syntax == literal.Amounts {
		note(s.SecondUnit, "amounts in another unit were not converted", "")
		note(s.OtherMark, "numbers with the other decimal mark were read by theirs", "")
	}
	return notes
}

// Count words a number of cells, with the first of them.
func Count(cells raw.Sighting) string {
	if cells.Text == "" {
		return strconv.Itoa(cells.N)
	}
	return fmt.Sprintf("%d, such as %s on %s", cells.N, diag.Quote(cells.Text), cells.Place)
}

// LaterNotes says how a numeric column of a later table departs from its learnt style.
func LaterNotes(name string, learnt literal.Style, s *raw.Survey) []string {
	notes := CellNotes("Column "+diag.Quote(name), s, learnt.Syntax, "")
	style, _ := Fit(learnt, s, name)
	read, _ := s.Under(learnt.Syntax)
	switch {
	case learnt.Syntax == literal.Dates && s.Unordered.N > 0 && len(s.Orders) > 1 && style.Order != literal.NoOrder:
		notes = append(notes, fmt.Sprintf("Column %s: %s was read %s; set Options.DateOrder if that is wrong.", diag.Quote(name), diag.Quote(s.Unordered.Text), orderWords[style.Order]))
	case learnt.Syntax == literal.Amounts && read.N > 0 && s.Unit+learnt.Unit != "k" && !literal.SameUnit(s.Unit, learnt.Unit):
		unit := func(unit string) string { return strings.Replace(diag.Quote(unit), `""`, "none", 1) }
		notes = append(notes, fmt.Sprintf("Column %s: the unit is %s, and was %s in training. Nothing is converted, but 1%% is 0.01.", diag.Quote(name), unit(s.Unit), unit(learnt.Unit)))
	}
	return notes
}
