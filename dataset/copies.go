package dataset

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// This file keeps what a single row or group holds out of an encoder, and so out of a model's file.

// commonRows that are no copies show that what they share is not one record's, however alike they are.
const commonRows = 10

// copies tells the rows that only repeat another, whatever their labels. Rows are numbered through
// all the tables.
type copies struct {
	start    map[*Table]int // the number of each table's first row
	marks    []bool         // of the rows that equal an earlier one
	others   int            // the number of rows that are not marked
	contents []uint64       // a hash of each row without its dates and times
	common   int            // so many rows of one content are enough
}

func (m *measures) isCopy(t *Table, row int) bool { return m.copies.marks[m.copies.start[t]+row] }

func (m *measures) numberOf(at place) int { return m.copies.start[at.table] + at.span.First + at.row }

func (m *measures) groupOf(row int) int32 {
	if m.groups == nil {
		return int32(row)
	}
	return int32(m.groups[row])
}

func (m *measures) sourceOf(row int) vocab.Source {
	return vocab.NewSource(m.groupOf(row), m.copies.contents[row])
}

// findCopies sets m.copies, unless it has done so before.
//
// Where rows repeat by nature, as in a table of one column of colours, only the second of its
// kind is a copy. So it takes three alike for their values to count.
func (m *measures) findCopies(tables []*Table) error {
	c := &m.copies
	if c.start != nil {
		return nil
	}
	rows := 0
	c.start = map[*Table]int{}
	for _, t := range tables {
		c.start[t], rows = rows, rows+t.Len()
	}
	hashes, salt := make([]uint64, rows), rand.Uint64() // so that no file can be made to collide
	if c.contents = hashes; m.dated() {
		c.contents = make([]uint64, rows)
	}
	for _, t := range tables {
		if err := m.hashRows(hashes[c.start[t]:], c.contents[c.start[t]:], t, salt); err != nil {
			return fileError(t.path, err)
		}
	}
	before := countEarlier(hashes)
	natural := m.repeatsByNature(tables[0], hashes, before, m.columns)
	c.marks, c.common = make([]bool, rows), commonRows
	for i, n := range before {
		if c.marks[i] = n == 1 || n > 1 && !natural; !c.marks[i] {
			c.others++
		}
	}
	if natural || m.dated() && m.repeatsByNature(tables[0], c.contents, countEarlier(c.contents), slices.DeleteFunc(slices.Clone(m.columns), m.isDate)) {
		c.common = 0
	}
	return nil
}

func (m *measures) isDate(c column) bool {
	return m.detailOf(&c).learntStyle().Syntax != literal.Amounts
}

func (m *measures) dated() bool { return m.details != nil && slices.ContainsFunc(m.columns, m.isDate) }

// repeatsByNature reports whether rows are alike in some columns because they have few values to
// take: the distinct ones are a handful, or are much repeated and hold only a category or whole
// number or two. Pasting repeats those too, but evenly, and with their labels.
func (m *measures) repeatsByNature(first *Table, hashes []uint64, before []uint32, columns []column) bool {
	rows := float64(len(before))
	distinct, squares := countKinds(before)
	terse := len(columns) <= 2 && !slices.ContainsFunc(columns, func(c column) bool {
		j := first.raw.FindColumn(m.nameOf(&c))
		return c.Kind == raw.Text || c.Kind == raw.Numeric && (!first.raw.Delimited || j < 0 || first.raw.Profiles[j].Fractional)
	})
	mean := rows / distinct
	switch {
	case distinct <= math.Sqrt(2*rows):
		return true
	case !terse || mean <= 3:
		return false
	case distinct <= raw.MinDistinctRows, mean >= commonRows, squares/distinct-mean*mean > mean/2: // chance gives a variance of the mean
		return true
	}
	labelled := slices.Clone(hashes[:first.Len()])
	for i := 0; first.raw.Labels != nil && i < len(labelled); i++ {
		labelled[i] += uint64(first.raw.Labels.Codes[i]) * odd
	}
	withLabels, _ := countKinds(countEarlier(labelled))
	return withLabels > 1.5*distinct
}

// countKinds returns the number of distinct rows, and the sum of the squares of their numbers of rows.
func countKinds(before []uint32) (distinct, squares float64) {
	for _, n := range before {
		distinct, squares = distinct+float64(count(n == 0)), squares+2*float64(n)+1
	}
	return distinct, squares
}

// hashRows sets a hash of the cells that the encoder reads in each row of t, and of those that are no dates or times.
func (m *measures) hashRows(hashes, contents []uint64, t *Table, salt uint64) error {
	links, err := m.link(t)
	if err != nil {
		return err
	}
	b, rows, dated := m.bind(t, links), parallel.Locals[raw.Row](t.workers()), m.dated()
	return t.raw.Scan(func(spans []raw.Span) error {
		return parallel.Each(len(rows), len(spans), func(k, worker int) error {
			span, row := spans[k], rows[worker]
			for i := range span.Len() {
				if err := span.Read(row, i, b); err != nil {
					return rowError(span, i, err)
				}
				var sum, dates uint64
				for _, cell := range row.Cells {
					h := math.Float64bits(cell.Value)
					if len(row.Texts) > 0 && m.columns[cell.Column].Kind != raw.Numeric {
						h = hashLoosely(row.Texts[cell.Text].String, salt)
					}
					h = mix(mix(h^salt, (salt+2*uint64(cell.Column))*odd|1), odd)
					if sum += h; dated && m.isDate(m.columns[cell.Column]) {
						dates += h
					}
				}
				hashes[span.First+i], contents[span.First+i] = sum, sum-dates
			}
			return nil
		})
	})
}

const odd = 0x9e3779b97f4a7c15

// mix folds a product of 128 bits.
func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}

// hashLoosely ignores the space around s, and the case of its ASCII letters.
func hashLoosely(s string, h uint64) uint64 {
	lower := func(word uint64) uint64 { return word | ^word&0x8080808080808080>>2 }
	rest := []byte(strings.TrimSpace(s))
	for ; len(rest) > 8; rest = rest[8:] {
		h = mix(h^lower(binary.LittleEndian.Uint64(rest)), odd)
	}
	var last uint64
	for _, b := range rest {
		last = last<<8 | uint64(b)
	}
	return mix(h^lower(last), odd) + uint64(len(rest))
}

// countEarlier returns how many earlier hashes equal each.
func countEarlier(hashes []uint64) []uint32 {
	before := make([]uint32, len(hashes))
	latest := make([]uint32, 2<<bits.Len(uint(len(hashes)))) // places from 1, by open addressing
	mask := uint64(len(latest) - 1)
	for i, h := range hashes {
		at := h & mask
		for latest[at] != 0 && hashes[latest[at]-1] != h {
			at = (at + 1) & mask
		}
		if latest[at] != 0 {
			before[i] = before[latest[at]-1] + 1
		}
		latest[at] = uint32(i + 1)
	}
	return before
}

// forgetLoneNumbers clears the moments that would give away a value: those of a column whose
// non-zeros are one row's or one group's. It returns those columns.
func (m *measures) forgetLoneNumbers(tables []*Table) (lone []int32, err error) {
	largest, sizes := 1, make([]int, len(m.groups))
	for _, g := range m.groups {
		sizes[g]++
		largest = max(largest, sizes[g])
	}
	var doubtful []int32
	own := make([]int32, len(m.columns)) // the rows with a non-zero, copies aside
	for k := range m.moments {
		if own[k] = int32(min(m.moments[k].Nonzeros, math.MaxInt32)); own[k] > 1 && (m.moments[k].OneValue() || int(own[k]) <= largest) {
			doubtful = append(doubtful, int32(k))
		}
	}
	sources := map[int32]vocab.Source{}
	if doubtful != nil {
		if err := m.findCopies(tables); err != nil {
			return nil, err
		}
		related := m.groups != nil || m.dated() // or else rows that are no copies are of different sources
		err = m.eachRowOf(tables, doubtful, func(t *Table, row int) bool { return related || m.isCopy(t, row) }, func(cells []raw.Cell, at place) {
			row := m.numberOf(at)
			for _, cell := range cells {
				switch {
				case math.IsNaN(cell.Value):
				case m.copies.marks[row]:
					own[cell.Column]--
				default:
					source := m.sourceOf(row)
					source.Join(sources[cell.Column])
					sources[cell.Column] = source
				}
			}
		})
	}
	for k, source := range sources {
		if source.Private(int(own[k]), m.copies.common) {
			own[k] = 1
		}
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
