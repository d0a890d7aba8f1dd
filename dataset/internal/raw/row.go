package raw

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A Row holds the cells that a [Block] reads, until the next are read.
type Row struct {
	Cells   []Cell
	Texts   []vocab.Text
	Scratch []byte // for spellings that a block does not hold
}

// A Cell is a number, NaN if it is missing, or else one of the row's texts.
type Cell struct {
	Column int32
	Text   int32
	Value  float64
}

// Start empties the row, and returns room for n cells.
func (r *Row) Start(n int) []Cell {
	r.Cells, r.Texts, r.Scratch = slices.Grow(r.Cells[:0], n), r.Texts[:0], r.Scratch[:0]
	return r.Cells[:n]
}

// TextCell returns a cell that refers to text.
func (r *Row) TextCell(column int32, text vocab.Text) Cell {
	r.Texts = append(r.Texts, text)
	return Cell{Column: column, Text: int32(len(r.Texts) - 1)}
}

// Parse reads text as the cell that a link leads to, and reports whether the row has one.
func (r *Row) Parse(text string, link Link, n literal.Notation, name func(column int32) string) (c Cell, present bool, err error) {
	if link.Style != nil {
		v, ok := math.NaN(), true
		if !n.IsMissing(text) {
			v, ok = link.Style.Parse(text)
		}
		if !ok {
			return c, false, fmt.Errorf("column %s: %s is not %s", diag.Quote(name(link.To)), diag.Quote(text), link.Style.Expected())
		}
		return Cell{Column: link.To, Value: v}, v != 0, nil
	}
	if !link.Numeric {
		if n.IsMissing(text) && (!link.Exact || text == "" || len(n.Markers) > 0) {
			return c, false, nil
		}
		return r.TextCell(link.To, vocab.Text{String: text}), true, nil
	}
	v, ok := n.Parse(text)
	if !ok {
		mark := "point"
		if n.DecimalComma {
			mark = "comma"
		}
		return c, false, fmt.Errorf("column %s: %s is not a finite number with a decimal %s", diag.Quote(name(link.To)), diag.Quote(text), mark)
	}
	return Cell{Column: link.To, Value: v}, v != 0, nil
}

// A Link has a column of a table, or a LIBSVM index, read as a column of an encoder.
type Link struct {
	From uint32
	To   int32
	// Numeric lets a block read a plain number itself, by the table's notation. Other cells
	// go to [Row.Parse], which reads them by Style. Without either, they come as text.
	Numeric bool
	Exact   bool // the usual markers of a missing value come as text too
	Style   *literal.Style
}

// A Binding says which columns of a table to read, and how. Goroutines may share it.
type Binding struct {
	Links    []Link // by rising To
	Notation literal.Notation
	Name     func(column int32) string // for errors

	// NewBinding derives the rest.
	Consecutive bool             // there are links, and From and To both rise in steps of one
	Markers     []literal.Packed // those that are plain numbers
	to          []int32          // by From less the first, if that is not too long
}

// maxSpread bounds the table of LIBSVM indices to some bytes for each one in use.
const maxSpread = 16

// NewBinding binds the columns of a table with the given naming.
func NewBinding(links []Link, naming Naming, n literal.Notation, name func(int32) string) *Binding {
	b := &Binding{Links: links, Notation: n, Name: name, Consecutive: len(links) > 0, Markers: PackMarkers(n)}
	for k, link := range links {
		b.Consecutive = b.Consecutive && link.From == links[0].From+uint32(k) && link.To == links[0].To+int32(k)
	}
	if naming != ByIndex || len(links) == 0 {
		return b
	}
	if spread := links[len(links)-1].From - links[0].From; int(spread/maxSpread) <= len(links) {
		b.to = slices.Repeat([]int32{-1}, int(spread)+1)
		for _, link := range links {
			b.to[link.From-links[0].From] = link.To
		}
	}
	return b
}

// ColumnOf returns the column for a LIBSVM index between those of the first link and
// the last, or −1.
func (b *Binding) ColumnOf(index uint32) int32 {
	if b.to != nil {
		return b.to[index-b.Links[0].From]
	}
	return b.search(index)
}

func (b *Binding) search(index uint32) int32 {
	if k, ok := slices.BinarySearchFunc(b.Links, index, func(l Link, index uint32) int { return cmp.Compare(l.From, index) }); ok {
		return b.Links[k].To
	}
	return -1
}

// PackMarkers returns the markers of a missing value that are plain numbers, such as −999.
func PackMarkers(n literal.Notation) (markers []literal.Packed) {
	for _, m := range n.Markers {
		if p := literal.Pack(m); p.IsNumber() {
			markers = append(markers, p)
		}
	}
	return markers
}
