package array

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// Table returns the examples as rows of numbers, without labels.
func (a *Array) Table() (*raw.Table, error) {
	switch {
	case a.Rank == 1:
		return nil, errors.New("it has one dimension, as labels do; data has two or more, with a row for each example")
	case a.HoldsStrings():
		return nil, errors.New("it holds strings; save a table of text as CSV")
	case a.Cols > limit.Fields:
		return nil, fmt.Errorf("it has %d values for each example; the limit is %d", a.Cols, limit.Fields)
	}
	return raw.NewTable(a, a.Rows, raw.NumberedNames(a.Cols), raw.ByPosition), nil
}

// Reader implements [raw.Store].
func (a *Array) Reader(at []int, columns []raw.Column, _ literal.Notation) func([]raw.Cell, int) ([]raw.Cell, error) {
	values := make([]float64, a.Cols)
	return func(dst []raw.Cell, row int) ([]raw.Cell, error) {
		a.DecodeRow(values, row)
		for j, v := range values {
			if v == 0 || at[j] < 0 {
				continue
			}
			if math.IsInf(v, 0) {
				return nil, fmt.Errorf("column %s: %v is not finite", diag.Quote(columns[at[j]].Name), v)
			}
			dst = append(dst, raw.Cell{Column: at[j], Value: v})
		}
		return dst, nil
	}
}

// Place implements [raw.Store].
func (a *Array) Place(row int) string { return "example " + strconv.Itoa(row) }

// Preview implements [raw.Store].
func (a *Array) Preview(row int) string {
	values := make([]string, min(a.Cols, raw.PreviewLength))
	for j := range values {
		values[j] = strconv.FormatFloat(a.value(row*a.Cols+j), 'g', 5, 64)
	}
	return strings.Join(values, ", ")
}

// Label returns the one value of example i, or the place of the 1 if it is
// one-hot.
func (a *Array) Label(i int) (string, error) {
	if a.Cols == 1 {
		if a.Kind == 'f' && !literal.IsFinite(a.value(i)) {
			return "", fmt.Errorf("example %d: the label %v is not finite", i, a.value(i))
		}
		return strings.TrimSpace(a.text(i)), nil
	}
	nonzeros, hot := 0, -1
	for j := 0; j < a.Cols && !a.HoldsStrings(); j++ {
		if v := a.value(i*a.Cols + j); v != 0 {
			if nonzeros++; v == 1 {
				hot = j
			}
		}
	}
	if nonzeros != 1 || hot < 0 {
		return "", fmt.Errorf("example %d has %d values and is not one-hot; labels have one", i, a.Cols)
	}
	return strconv.Itoa(hot), nil
}
