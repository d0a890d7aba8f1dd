package fields

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A cellStore is a block of any size of cell.
type cellStore interface {
	raw.Block
	at(k uint32) literal.Packed
}

func (b *block[T]) at(k uint32) literal.Packed { return literal.Packed(b.cells[k]) }

// An extent says where the cells of a row start, and their columns.
type extent struct{ cell, column, size uint32 }

const extentBytes = 12

func (e extent) of(columns []uint32) []uint32 { return columns[e.column:][:e.size] }

// A listed is a [raw.FieldBlock] that keeps only the cells that its rows list, so that
// sparse rows stay sparse, and the table may gain columns after it.
type listed struct {
	frame   *frame
	cells   cellStore
	rows    []extent
	columns []uint32
	absent  *absentFields
	full    bool // every row lists the first frame.width columns, in order
}

// settle gives the block its first line and its table. If columns is not nil, it has the
// table's number for each column of the builder.
func (l *listed) settle(line int, columns []uint32, absent *absentFields) {
	l.frame.Base, l.absent = line, absent
	l.full = !slices.ContainsFunc(l.rows, func(e extent) bool { return e.column != 0 || int(e.size) != l.frame.width })
	for k, j := range l.columns {
		if columns != nil {
			l.columns[k] = columns[j]
		}
		l.full = l.full && l.columns[k] == uint32(k)
	}
}

// absentFields says what a row holds in the columns that it does not list.
type absentFields struct {
	Fields []string // by column; beyond its end they are empty

	mu    sync.Mutex
	plans []*plan // the latest few
}

// Field returns the text for column j.
func (a *absentFields) Field(j int) string {
	if j < len(a.Fields) {
		return a.Fields[j]
	}
	return ""
}

// A plan lets a row be read in the time of its own cells.
type plan struct {
	binding *raw.Binding
	first   uint32  // the least column that is linked
	links   []int32 // by column less the first; −1 if there is none
	filled  []int32 // the links that give a cell even where a row lists none
}

// maxPlans lets every worker have a binding of its own.
const maxPlans = 64

func (a *absentFields) plan(b *raw.Binding) *plan {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, p := range slices.Backward(a.plans) {
		if p.binding == b {
			return p
		}
	}
	byColumn := func(a, b raw.Link) int { return cmp.Compare(a.From, b.From) }
	p := &plan{binding: b, first: slices.MinFunc(b.Links, byColumn).From}
	p.links = slices.Repeat([]int32{-1}, int(slices.MaxFunc(b.Links, byColumn).From-p.first)+1)
	var row raw.Row
	for k, link := range b.Links {
		p.links[link.From-p.first] = int32(k)
		row.Start(0)
		if _, present, err := row.Parse(a.Field(int(link.From)), link, b.Notation, b.Name); present || err != nil {
			p.filled = append(p.filled, int32(k))
		}
	}
	a.plans = append(slices.Delete(a.plans, 0, len(a.plans)/maxPlans), p)
	return p
}

// Read implements [raw.Block].
func (l *listed) Read(dst *raw.Row, row int, b *raw.Binding) error {
	if len(b.Links) == 0 {
		dst.Start(0)
		return nil
	}
	if l.full && !slices.ContainsFunc(b.Links, func(k raw.Link) bool { return int(k.From) >= l.frame.width }) {
		return l.cells.Read(dst, row, b)
	}
	p, e := l.absent.plan(b), l.rows[row]
	// The end of the room has the work to do: a link as Column, and as Text the place of
	// its cell in the row, or −1.
	most := int(e.size) + len(p.filled)
	room := dst.Start(2 * most)
	cells, work := room[:0], room[most:most]
	for at, j := range e.of(l.columns) {
		if j -= p.first; j < uint32(len(p.links)) && p.links[j] >= 0 {
			work = append(work, raw.Cell{Column: p.links[j], Text: int32(at)})
		}
	}
	for _, k := range p.filled {
		work = append(work, raw.Cell{Column: k, Text: -1})
	}
	slices.SortFunc(work, func(a, b raw.Cell) int { return cmp.Or(cmp.Compare(a.Column, b.Column), cmp.Compare(b.Text, a.Text)) })
	for k, w := range work {
		var (
			cell    raw.Cell
			present bool
			err     error
		)
		if link := b.Links[w.Column]; w.Text >= 0 {
			cell, present, err = l.frame.readCell(dst, l.cells.at(e.cell+uint32(w.Text)), link, b)
		} else if k == 0 || work[k-1].Column != w.Column {
			cell, present, err = dst.Parse(l.absent.Field(int(link.From)), link, b.Notation, b.Name)
		}
		if err != nil {
			return err
		}
		if present {
			cells = append(cells, cell)
		}
	}
	dst.Cells = cells
	return nil
}

// Len implements [raw.Block].
func (l *listed) Len() int { return len(l.rows) }

// Bytes implements [raw.Block].
func (l *listed) Bytes() int { return l.cells.Bytes() + extentBytes*len(l.rows) + 4*len(l.columns) }

// Place implements [raw.Block].
func (l *listed) Place(row int) string { return l.cells.Place(row) }

// Field implements [raw.FieldBlock].
func (l *listed) Field(row, j int, scratch *[]byte) string {
	e, at := l.rows[row], j
	if columns := e.of(l.columns); j >= len(columns) || columns[j] != uint32(j) {
		if at = slices.Index(columns, uint32(j)); at < 0 {
			return l.absent.Field(j)
		}
	}
	*scratch = (*scratch)[:0]
	return l.frame.spelling(l.cells.at(e.cell+uint32(at)), scratch)
}

// Preview implements [raw.Block].
func (l *listed) Preview(row int, shown []int) string {
	fields := make([]string, len(shown))
	for k, j := range shown {
		fields[k] = l.Field(row, j, new([]byte))
	}
	return strings.Join(fields, ", ")
}
