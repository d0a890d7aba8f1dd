package dataset

import (
	"hash/maphash"
	"math"
	"math/bits"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// This file keeps what a single row holds out of an encoder, and so out of a model's file.

// copies marks the rows that only repeat an earlier one, whatever their labels.
type copies struct {
	of     map[*Table][]bool
	others int // the number of rows that are not marked
}

// findCopies sets m.copies, unless it has done so before.
//
// Where rows repeat by nature, as in a table of one column of colours, only the second of its
// kind is a copy. So it takes three alike for their values to count.
func (m *measures) findCopies(tables []*Table) error {
	if m.copies.of != nil {
		return nil
	}
	var hashes []uint64
	seed := maphash.MakeSeed()
	for _, t := range tables {
		first := len(hashes)
		hashes = append(hashes, make([]uint64, t.Len())...)
		if err := m.hashRows(hashes[first:], t, seed); err != nil {
			return fileError(t.path, err)
		}
	}
	before, distinct := countEarlier(hashes)
	natural, marks := m.repeatsByNature(tables[0], len(hashes), distinct), make([]bool, len(hashes))
	for i, n := range before {
		if marks[i] = n == 1 || n > 1 && !natural; !marks[i] {
			m.copies.others++
		}
	}
	m.copies.of = map[*Table][]bool{}
	for _, t := range tables {
		m.copies.of[t], marks = marks[:t.Len()], marks[t.Len():]
	}
	return nil
}

// repeatsByNature reports whether rows are alike because they have few values to take: the
// distinct ones are a handful, or are much repeated and hold only a category or whole number or two.
func (m *measures) repeatsByNature(first *Table, rows, distinct int) bool {
	terse := len(m.columns) <= 2 && !slices.ContainsFunc(m.columns, func(c column) bool {
		j := first.raw.FindColumn(m.nameOf(&c))
		return c.Kind == raw.Text || c.Kind == raw.Numeric && (!first.raw.Delimited || j < 0 || first.raw.Profiles[j].Fractional)
	})
	return float64(distinct) <= math.Sqrt(2*float64(rows)) || terse && 3*distinct < rows
}

// hashRows sets a hash of the cells that the encoder reads in each row of t.
func (m *measures) hashRows(hashes []uint64, t *Table, seed maphash.Seed) error {
	links, err := m.link(t)
	if err != nil {
		return err
	}
	const odd = 0x9e3779b97f4a7c15
	b, rows, salt := m.bind(t, links), parallel.Locals[raw.Row](t.workers()), maphash.String(seed, "")
	return t.raw.Scan(func(spans []raw.Span) error {
		return parallel.Each(len(rows), len(spans), func(k, worker int) error {
			span, row := spans[k], rows[worker]
			for i := range span.Len() {
				if err := span.Read(row, i, b); err != nil {
					return rowError(span, i, err)
				}
				var sum uint64
				for _, cell := range row.Cells {
					content := math.Float64bits(cell.Value)
					if len(row.Texts) > 0 && m.columns[cell.Column].Kind != raw.Numeric {
						content = maphash.String(seed, row.Texts[cell.Text].String)
					}
					hi, lo := bits.Mul64(content^salt, (salt+2*uint64(cell.Column))*odd|1)
					hi, lo = bits.Mul64(hi^lo, odd)
					sum += hi ^ lo
				}
				hashes[span.First+i] = sum
			}
			return nil
		})
	})
}

// countEarlier returns how many earlier hashes, up to 2, equal each, and how many are distinct.
func countEarlier(hashes []uint64) (before []uint8, distinct int) {
	before = make([]uint8, len(hashes))
	latest := make([]uint32, 2<<bits.Len(uint(len(hashes)))) // places from 1, by open addressing
	mask := uint64(len(latest) - 1)
	for i, h := range hashes {
		at := h & mask
		for latest[at] != 0 && hashes[latest[at]-1] != h {
			at = (at + 1) & mask
		}
		if latest[at] == 0 {
			distinct++
		} else {
			before[i] = min(before[latest[at]-1]+1, 2)
		}
		latest[at] = uint32(i + 1)
	}
	return before, distinct
}

// forgetLoneNumbers clears the moments that would give away a value: those of a column whose
// non-zeros are one row's. It returns those columns.
func (m *measures) forgetLoneNumbers(tables []*Table) (lone []int32, err error) {
	var repeated []int32 // the columns with one non-zero value, which several rows have
	own := make([]int32, len(m.columns))
	for k := range m.moments {
		if own[k] = int32(min(m.moments[k].Nonzeros, math.MaxInt32)); own[k] > 1 && m.moments[k].OneValue() {
			repeated = append(repeated, int32(k))
		}
	}
	if repeated != nil {
		if err := m.findCopies(tables); err != nil {
			return nil, err
		}
		err = m.eachRowOf(tables, repeated, func(t *Table, row int) bool { return m.copies.of[t][row] }, func(cells []raw.Cell, _ place) {
			for _, cell := range cells {
				if !math.IsNaN(cell.Value) {
					own[cell.Column]--
				}
			}
		})
	}
	for k, n := range own {
		if int(n) < m.minRows && m.columns[k].Kind == raw.Numeric {
			m.moments[k].ForgetValues()
			if style := m.detailOf(&m.columns[k]).style; style != nil && n > 0 {
				style.Unit = ""
			}
			lone = append(lone, int32(k))
		}
	}
	return lone, err
}

// dropLoneKeys removes the columns that are named by the rows, as in LIBSVM and JSON, if they
// hold nothing beyond one row. The numeric ones among those are given.
func (m *measures) dropLoneKeys(first *Table, lone []int32, rows int) {
	if !first.raw.Keyed && m.naming != raw.ByIndex {
		return
	}
	all, names, indices := m.columns, m.names, m.indices
	m.columns, m.names, m.indices = all[:0], names[:0], nil
	for k, c := range all {
		drop := c.Kind != raw.Numeric && m.terms[k].Documents() < m.minRows
		if len(lone) > 0 && lone[0] == int32(k) {
			drop, lone = indices != nil || 2*m.moments[k].Missing >= rows, lone[1:] // or else most rows have a zero there
		}
		if drop {
			continue
		}
		m.addColumn(nocopy.String(names[c.nameStart:c.nameEnd]), c)
		if indices != nil {
			m.indices = append(m.indices, indices[k])
		}
	}
}
