// Package schema infers from a table's names and cells which column holds the
// labels, which are identifiers, and what the decimal mark is.
package schema

import (
	"fmt"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// Infer settles the labels, the decimal mark and the columns to leave out
// of a table with a [raw.FieldStore]. A label file is looked for beside path,
// unless that is empty.
func Infer(t *raw.Table, path string, o raw.Options) error {
	c := t.Store.(raw.FieldStore)
	applyKinds(t, o)
	if err := chooseLabels(t, c, path, o); err != nil {
		return err
	}
	if err := chooseDecimal(t, c, o.Decimal); err != nil {
		return err
	}
	dropIdentifiers(t, c)
	var features []int
	for j, p := range t.Profiles {
		if j != t.LabelColumn && p.Kind != raw.Ignored {
			features = append(features, j)
		}
	}
	c.SetPreview(features)
	return nil
}

// applyKinds records the kinds that the options give. A column that is absent
// matters only if an encoder is learnt from this table, for the same options
// may well serve a later file that lacks an ignored column.
func applyKinds(t *raw.Table, o raw.Options) {
	for k, names := range [][]string{raw.Numeric: o.Numeric, raw.Categorical: o.Categorical, raw.Text: o.Text, raw.Ignored: o.Ignore} {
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

// chooseDecimal settles the decimal mark by the numbers that allow only one.
func chooseDecimal(t *raw.Table, c raw.FieldStore, mark string) error {
	points, commas, ambiguous := 0, 0, -1
	for j, p := range t.Profiles {
		if j == t.LabelColumn || p.Kind > raw.Numeric || p.Numbers() < p.Words.N {
			continue
		}
		points, commas = points+p.PointOnly.N, commas+p.CommaOnly.N
		if p.Ambiguous.N > 0 && ambiguous < 0 {
			ambiguous = j
		}
	}
	t.Notation.DecimalComma = mark == "," || mark == "" && commas > points
	switch {
	case mark != "":
	case t.Notation.DecimalComma:
		t.Note("The decimal mark is a comma.")
	case points == 0 && ambiguous >= 0:
		row := t.Profiles[ambiguous].Ambiguous.First
		value := c.Field(row, ambiguous)
		// Where the decimal mark is a comma, files are divided by semicolons or tabs.
		if hasComma := strings.Contains(value, ","); t.Delimiter == ';' || hasComma && t.Delimiter != ',' {
			return diag.Ambiguous(c.Place(row), fmt.Sprintf("column %s: the mark in %s could divide thousands or decimals", diag.Quote(t.Names[ambiguous]), diag.Quote(value)),
				"Decimal", `to the decimal mark, "." or ","`)
		} else if hasComma {
			t.Note(fmt.Sprintf("The comma in numbers such as %s divides thousands.", diag.Quote(value)))
		}
	}
	return nil
}
