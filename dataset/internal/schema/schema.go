// Package schema infers from a table's names and cells which column holds the
// labels, which are identifiers, what kind the others are, and how their numbers
// and dates are written.
package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// Infer settles the labels, the decimal mark and the columns to leave out
// of a table of delimited text. A label file is looked for beside path,
// unless that is empty.
func Infer(t *raw.Table, path string, o raw.Options) error {
	applyKinds(t, o)
	if err := chooseLabels(t, path, o); err != nil {
		return err
	}
	if err := chooseDecimal(t, o.Decimal); err != nil {
		return err
	}
	survey(t, o)
	findIdentifiers(t)
	if findGroups(t); o.Group != "" {
		useGroupOption(t, o.Group)
	}
	for j, p := range t.Profiles {
		if j != t.LabelColumn && p.Kind != raw.Ignored && !slices.Contains(t.Identifiers, j) && len(t.Shown) < raw.PreviewLength {
			t.Shown = append(t.Shown, j)
		}
	}
	return nil
}

// A Sequel carries what was inferred from the first rows of a table to later rows
// that are held apart from them.
type Sequel struct {
	labelColumn int
	labelled    bool
	shown       []int
	mark        string // "" until an option or a number has settled it
	identifiers []int
	groups      []int
	surveys     map[int]*raw.Survey // the latest of each column
}

// NewSequel continues a table that went through [Infer].
func NewSequel(first *raw.Table, o raw.Options) *Sequel {
	s := &Sequel{labelColumn: first.LabelColumn, labelled: first.Labels != nil, shown: first.Shown, mark: o.Decimal,
		identifiers: first.Identifiers, groups: first.Groups, surveys: maps.Clone(first.Surveys)}
	s.settleMark(first)
	return s
}

// Infer is [Infer] for the next rows. Once labels have failed, no later rows have any.
func (s *Sequel) Infer(t *raw.Table, o raw.Options) error {
	applyKinds(t, o)
	if t.LabelColumn, t.Shown, t.Identifiers, t.Groups = s.labelColumn, s.shown, s.identifiers, s.groups; s.labelled {
		if err := readLabels(t, false, o); err != nil {
			return err
		}
		s.labelled = t.Labels != nil
	}
	err := chooseDecimal(t, s.mark)
	s.settleMark(t)
	survey(t, o)
	for j, now := range t.Surveys {
		if before := s.surveys[j]; before != nil {
			if len(now.Orders) > 1 && len(before.Orders) == 1 && slices.Contains(now.Orders, before.Order) {
				now.Orders, now.Order = before.Orders, before.Order
			}
			if !now.MarkShown && before.MarkShown {
				now.DecimalComma, now.MarkShown = before.DecimalComma, true
			}
		}
		s.surveys[j] = now
	}
	return err
}

func (s *Sequel) settleMark(t *raw.Table) {
	if points, commas, ambiguous := countMarks(t); t.Notation.DecimalComma {
		s.mark = ","
	} else if points+commas > 0 || ambiguous >= 0 {
		s.mark = "."
	}
}

// applyKinds records the kinds that the options give. A column that is absent
// matters only if an encoder is learnt from this table, for the same options
// may well serve a later file that lacks an ignored column.
func applyKinds(t *raw.Table, o raw.Options) {
	for k, names := range [][]string{raw.Numeric: o.Numeric, raw.Categorical: o.Categorical, raw.Text: o.Text, raw.Ignored: o.LeftOut()} {
		for _, name := range names {
			switch j := t.FindColumn(name); {
			case j < 0:
				t.OptionErr = t.NoColumn(name)
			case t.Profiles[j].Kind != 0 && t.Profiles[j].Kind != raw.Kind(k):
				t.OptionErr = fmt.Errorf("the options give the column %s two kinds", diag.Quote(name))
			default:
				t.Profiles[j].Kind = raw.Kind(k)
			}
		}
	}
}

// countMarks counts the numbers that allow only one decimal mark, and returns the
// first column with one that allows both, or −1.
func countMarks(t *raw.Table) (points, commas, ambiguous int) {
	ambiguous = -1
	for j, p := range t.Profiles {
		if j == t.LabelColumn || p.Kind > raw.Numeric || p.Numbers() < p.Words.N {
			continue
		}
		points, commas = points+p.PointOnly, commas+p.CommaOnly
		if p.Ambiguous.N > 0 && ambiguous < 0 {
			ambiguous = j
		}
	}
	return points, commas, ambiguous
}

// chooseDecimal settles the decimal mark by the numbers that allow only one.
func chooseDecimal(t *raw.Table, mark string) error {
	points, commas, ambiguous := countMarks(t)
	t.Notation.DecimalComma = mark == "," || mark == "" && commas > points
	switch {
	case mark != "":
	case t.Notation.DecimalComma:
		t.Note("The decimal mark is a comma.")
	case points == 0 && ambiguous >= 0:
		row := t.Profiles[ambiguous].Ambiguous.First
		value := t.Field(row, ambiguous)
		// Where the decimal mark is a comma, files are divided by semicolons or tabs.
		if hasComma := strings.Contains(value, ","); t.Delimiter == ';' || hasComma && t.Delimiter != ',' {
			return diag.Ambiguous(t.Place(row), fmt.Sprintf("column %s: the mark in %s could divide thousands or decimals", diag.Quote(t.Names[ambiguous]), diag.Quote(value)),
				"Decimal", `to the decimal mark, "." or ","`)
		} else if hasComma {
			t.Note(fmt.Sprintf("The comma in numbers such as %s divides thousands.", diag.Quote(value)))
		}
	}
	return nil
}
