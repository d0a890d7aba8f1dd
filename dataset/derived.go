package dataset

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/scaling"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A derivation is the features that say what a column's own cannot. They follow the own
// features of all columns, in the order of these fields, and a cell sets one at most.
type derivation struct {
	gaps   bool      // 1 for a missing number, or for a category or text that is not missing
	excess bool      // how far a number lies beyond its bounds
	codes  []float64 // 1 for each of these numbers, which rise and are not zero
}

func (d *derivation) len() int { return count(d.gaps) + count(d.excess) + len(d.codes) }

func count(set bool) int {
	if set {
		return 1
	}
	return 0
}

// appendNames appends those of the features of a column.
func (d *derivation) appendNames(names []string, column string, kind raw.Kind) []string {
	if d.gaps && kind == raw.Numeric {
		names = append(names, column+" is missing")
	} else if d.gaps {
		names = append(names, column+" is present")
	}
	if d.excess {
		names = append(names, column+" beyond its bounds")
	}
	for _, code := range d.codes {
		names = append(names, column+"="+literal.Format(code, 64))
	}
	return names
}

// derive returns the derived feature that a number sets, and its value, which is 0 if there is none.
func (d *detail) derive(x float64) (feature int32, v float64) {
	if math.IsNaN(x) {
		return d.firstDerived, float64(count(d.gaps))
	}
	feature = d.firstDerived + int32(count(d.gaps))
	if at, found := slices.BinarySearch(d.codes, x); found {
		return feature + int32(count(d.excess)+at), 1
	}
	if held := d.bounds.hold(x); d.excess && held != x {
		return feature, scaling.Excess(x, held, d.bounds.low, d.bounds.high)
	}
	return 0, 0
}

// markGaps derives a feature for each column that some rows have a cell in, and some lack.
func (m *measures) markGaps(rows int) {
	for k := range m.columns {
		c := &m.columns[k]
		set, all := m.moments[k].Missing, rows
		if c.Kind != raw.Numeric {
			set, all = m.terms[k].Documents(), m.copies.others
		}
		const fewest = 2 // rows on each side, from which there is something to learn
		if min(set, all-set) >= fewest {
			m.editDetail(c).gaps = true
			m.perRow += float64(set) / float64(all)
		}
	}
}

const (
	// maxCodeColumns of whole numbers are tried as codes. More are pixels or counts of words.
	maxCodeColumns = 128
	// codeRows are enough to try them on.
	codeRows = 1 << 13
)

// findCodes derives a feature for each repeated value of the columns whose numbers are codes,
// as the labels of the first table show.
func (m *measures) findCodes(tables []*Table) error {
	var columns []int32
	for k := range m.moments {
		if m.moments[k].MayBeCodes() && m.detailOf(&m.columns[k]).learntStyle().Syntax == literal.Amounts {
			columns = append(columns, int32(k))
		}
	}
	first := tables[0]
	if columns == nil || len(columns) > maxCodeColumns || first.raw.Labels == nil {
		return nil
	}
	labels, step := first.LabelIndices(Classes(first)), first.Len()/codeRows|1
	columns, err := m.tryCodes(first, labels, columns, func(_ *Table, row int) bool { return row%step == 0 }, nil)
	if err != nil || columns == nil {
		return err
	}
	// Copies and groups make any number look like a code. Most tables are spared the search for them.
	if err := m.findCopies(tables); err != nil {
		return err
	}
	original := func(t *Table, row int) bool { return !m.isCopy(t, row) }
	if columns, err = m.tryCodes(first, labels, columns, func(t *Table, row int) bool { return row%step == 0 && original(t, row) }, m.groups); err != nil {
		return err
	}
	type use struct {
		rows   int
		source vocab.Source
	}
	uses := make([]map[float64]use, len(columns))
	for n := range uses {
		uses[n] = map[float64]use{}
	}
	err = m.eachNumber(tables, columns, original, func(n int, v float64, at place) {
		if v != 0 && v == math.Trunc(v) {
			u := uses[n][v]
			u.source.Join(m.sourceOf(m.numberOf(at)))
			uses[n][v] = use{u.rows + 1, u.source}
		}
	})
	for n, k := range columns {
		d := m.editDetail(&m.columns[k])
		for code, u := range uses[n] {
			if m.minRows == 1 || !u.source.Private(u.rows, m.copies.common) {
				d.codes = append(d.codes, code)
			}
		}
		slices.Sort(d.codes)
		m.perRow += float64(count(d.codes != nil))
	}
	return err
}

// tryCodes returns those of the columns that behave as codes in the wanted rows of t. If there are
// groups, each testifies once for a value.
func (m *measures) tryCodes(t *Table, labels []int, columns []int32, wanted rowFilter, groups []int) (codes []int32, err error) {
	trials := make([]scaling.CodeTrial, len(columns))
	for n := range trials {
		trials[n] = scaling.NewCodeTrial(min(t.Len(), codeRows))
	}
	heard := map[[3]int]bool{}
	err = m.eachNumber([]*Table{t}, columns, wanted, func(n int, v float64, at place) {
		row := at.span.First + at.row
		if groups != nil && v == math.Trunc(v) {
			key := [...]int{n, groups[row], int(v)}
			if heard[key] {
				return
			}
			heard[key] = true
		}
		trials[n].Add(v, labels[row])
	})
	passed := make([]bool, len(columns))
	parallel.Split(t.workers(), len(columns), 1, func(lo, hi int) {
		for n := lo; n < hi; n++ {
			passed[n] = trials[n].Passed(len(columns))
		}
	})
	for n, k := range columns {
		if passed[n] {
			codes = append(codes, k)
		}
	}
	return codes, err
}
