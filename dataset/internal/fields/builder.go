package fields

import (
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A builder gathers rows that may list any of the columns, in any order.
type builder struct {
	packer
	rows    []extent
	columns []uint32 // a row that lists the same ones as the row before shares them
	start   extent   // of the unfinished row
	lastRow []int    // that listed each column, from 1
	counts  columnCounts
}

// columnCounts has for each column the number of cells that rows list, and their profile.
type columnCounts struct {
	Listed   []int
	Profiles []raw.Profile
}

// grow makes c cover n columns or more.
func (c *columnCounts) grow(n int) {
	if more := n - len(c.Listed); more > 0 {
		c.Listed, c.Profiles = append(c.Listed, make([]int, more)...), append(c.Profiles, make([]raw.Profile, more)...)
	}
}

// begin starts a block, and reuses counts for its columns.
func (b *builder) begin(markers []string, counts columnCounts) {
	b.reset(markers)
	b.rows, b.columns, b.start, b.lastRow = b.rows[:0], b.columns[:0], extent{}, b.lastRow[:0]
	b.counts = columnCounts{counts.Listed[:0], counts.Profiles[:0]}
}

// Add gives the unfinished row a field, and reports false if it has one in that column.
func (b *builder) Add(column int, field string) bool {
	if more := column + 1 - len(b.lastRow); more > 0 {
		b.counts.grow(column + 1)
		b.lastRow = append(b.lastRow, make([]int, more)...)
	}
	row := len(b.rows)
	if b.lastRow[column] > row {
		return false
	}
	b.add(field, &b.counts.Profiles[column], row)
	b.columns, b.lastRow[column] = append(b.columns, uint32(column)), row+1
	b.counts.Listed[column]++
	return true
}

// endRow finishes a row, which is on the given line.
func (b *builder) endRow(line int) {
	e := b.start
	e.size = uint32(len(b.cells)) - e.cell
	if n := len(b.rows); n > 0 && slices.Equal(b.rows[n-1].of(b.columns), e.of(b.columns)) {
		b.columns, e.column = b.columns[:e.column], b.rows[n-1].column
	}
	b.lines.Add(len(b.rows), line)
	b.rows, b.start = append(b.rows, e), extent{cell: uint32(len(b.cells)), column: uint32(len(b.columns))}
}

// finish returns the whole rows, or nil if there are none, and the counts of their columns.
func (b *builder) finish() (*listed, columnCounts) {
	if len(b.rows) == 0 {
		return nil, b.counts
	}
	cells, f := b.block(max(1, int(b.rows[0].size)))
	return &listed{frame: f, cells: cells, rows: slices.Clone(b.rows), columns: slices.Clone(b.columns)}, b.counts
}

// repeat returns the profile of n cells with the same text.
func (p *packer) repeat(field string, n int) (all raw.Profile) {
	var some raw.Profile
	for p.add(field, &some, 0); n > 0; n /= 2 {
		if n%2 == 1 {
			all.Join(&some, 0)
		}
		same := some
		some.Join(&same, 0)
	}
	return all
}
