package csv

import (
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A Builder keeps and counts the fields of another text format as those of delimited text
// are. A row may list any of the columns, in any order.
type Builder struct {
	parser
	lines   raw.Lines
	rows    []extent
	columns []uint32 // a row that lists the same ones as the row before shares them
	start   extent   // of the unfinished row
	lastRow []int    // that listed each column, from 1
	counts  Counts
}

// Counts has for each column the number of cells that rows list, and their profile.
type Counts struct {
	Listed   []int
	Profiles []raw.Profile
}

// Grow makes c cover n columns or more.
func (c *Counts) Grow(n int) {
	if more := n - len(c.Listed); more > 0 {
		c.Listed, c.Profiles = append(c.Listed, make([]int, more)...), append(c.Profiles, make([]raw.Profile, more)...)
	}
}

// Reset starts a block, and reuses counts for its columns.
func (b *Builder) Reset(markers []string, counts Counts) {
	b.notation.Markers = markers
	b.markers = raw.PackMarkers(b.notation)
	b.reset()
	b.lines, b.rows, b.columns, b.start, b.lastRow = raw.Lines{}, b.rows[:0], b.columns[:0], extent{}, b.lastRow[:0]
	b.counts = Counts{counts.Listed[:0], counts.Profiles[:0]}
}

// Add gives the unfinished row a field, and reports false if it has one in that column.
func (b *Builder) Add(column int, field string) bool {
	if more := column + 1 - len(b.lastRow); more > 0 {
		b.counts.Grow(column + 1)
		b.lastRow = append(b.lastRow, make([]int, more)...)
	}
	row := len(b.rows)
	if b.lastRow[column] > row {
		return false
	}
	c := b.cell(field)
	b.cells, b.columns, b.lastRow[column] = append(b.cells, c), append(b.columns, uint32(column)), row+1
	b.counts.Listed[column]++
	b.count(b.counts.Profiles[column:][:1], b.cells[len(b.cells)-1:], row)
	return true
}

// EndRow finishes a row, which is on the given line.
func (b *Builder) EndRow(line int) {
	e := b.start
	e.size = uint32(len(b.cells)) - e.cell
	if n := len(b.rows); n > 0 && slices.Equal(b.rows[n-1].of(b.columns), e.of(b.columns)) {
		b.columns, e.column = b.columns[:e.column], b.rows[n-1].column
	}
	b.lines.Add(len(b.rows), line)
	b.rows, b.start = append(b.rows, e), extent{cell: uint32(len(b.cells)), column: uint32(len(b.columns))}
}

// Block returns the finished rows, or nil if there are none, and the counts of their columns.
func (b *Builder) Block() (*Listed, Counts) {
	if len(b.rows) == 0 {
		return nil, b.counts
	}
	f := &frame{Lines: b.lines, width: max(1, int(b.rows[0].size))}
	return &Listed{frame: f, cells: b.block(f).(cellStore), rows: slices.Clone(b.rows), columns: slices.Clone(b.columns)}, b.counts
}

// Repeat returns the profile of n cells with the same text.
func (b *Builder) Repeat(field string, n int) (all raw.Profile) {
	var some [1]raw.Profile
	for b.count(some[:], []literal.Packed{b.cell(field)}, 0); n > 0; n /= 2 {
		if n%2 == 1 {
			all.Join(&some[0], 0)
		}
		same := some[0]
		some[0].Join(&same, 0)
	}
	return all
}
