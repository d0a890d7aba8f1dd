package fields

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A cell is a plain number, or else one of these with the number of an entry above
// the tag. Every cell keeps its spelling, since what it is read as is settled later: by
// the rest of the file, by other files, or by a saved encoder.
const (
	emptyCell  = literal.NotPacked
	wordCell   = literal.NotPacked | 1<<5 // its entry is its text, and serves all equal cells
	numberCell = literal.NotPacked | 2<<5 // its entry is its value with a decimal point, then its text
	tagMask    = 1<<literal.TagBits - 1
	valueBytes = 8
)

// A list holds byte strings end to end.
type list struct {
	text []byte
	ends []uint32
}

func (l *list) at(k int) []byte {
	start := uint32(0)
	if k > 0 {
		start = l.ends[k-1]
	}
	return l.text[start:l.ends[k]]
}

// end finishes a string with text, and returns its number.
func (l *list) end(text string) int {
	l.text = append(l.text, text...)
	l.ends = append(l.ends, uint32(len(l.text)))
	return len(l.ends) - 1
}

func (l *list) reset() { l.text, l.ends = l.text[:0], l.ends[:0] }

func (l *list) clone() list { return list{slices.Clone(l.text), slices.Clone(l.ends)} }

func (l *list) bytes() int { return len(l.text) + 4*len(l.ends) }

// entries holds what the cells of some rows refer to.
type entries struct{ words, numbers list }

// spelling returns a cell as it was written. That of a packed number is appended to *scratch.
func (e *entries) spelling(c literal.Packed, scratch *[]byte) string {
	switch c & tagMask {
	case emptyCell:
		return ""
	case wordCell:
		return nocopy.String(e.words.at(int(c >> literal.TagBits)))
	case numberCell:
		return nocopy.String(e.numbers.at(int(c >> literal.TagBits))[valueBytes:])
	}
	start := len(*scratch)
	*scratch = c.Append(*scratch)
	return nocopy.String((*scratch)[start:])
}

// A frame is the part of a block that does not depend on the size of its cells.
type frame struct {
	entries
	raw.Lines
	width int
}

type word interface{ uint16 | uint32 | uint64 }

// A block holds rows of cells in the narrowest type that all of them fit.
type block[T word] struct {
	*frame
	cells []T
}

func newBlock(f *frame, cells []literal.Packed) cellStore {
	var all literal.Packed
	for _, c := range cells {
		all |= c
	}
	switch {
	case all <= math.MaxUint16:
		return narrow[uint16](f, cells)
	case all <= math.MaxUint32:
		return narrow[uint32](f, cells)
	}
	return narrow[uint64](f, cells)
}

func narrow[T word](f *frame, cells []literal.Packed) *block[T] {
	narrowed := make([]T, len(cells))
	for k, c := range cells {
		narrowed[k] = T(c)
	}
	return &block[T]{f, narrowed}
}

func (b *block[T]) Len() int { return len(b.cells) / b.width }

func (b *block[T]) Bytes() int {
	return len(b.cells)*binary.Size(T(0)) + b.words.bytes() + b.numbers.bytes() + b.Lines.Bytes()
}

func (b *block[T]) Place(row int) string { return diag.Line(b.Line(row)) }

func (b *block[T]) Field(row, j int, scratch *[]byte) string {
	*scratch = (*scratch)[:0]
	return b.spelling(literal.Packed(b.cells[row*b.width+j]), scratch)
}

func (b *block[T]) Preview(row int, shown []int) string {
	var cells []string
	for _, j := range shown {
		cells = append(cells, b.Field(row, j, new([]byte)))
	}
	return strings.Join(cells, ", ")
}

func (b *block[T]) Read(dst *raw.Row, row int, binding *raw.Binding) error {
	from, links := b.cells[row*b.width:][:b.width], binding.Links
	cells, n := dst.Start(len(links)), 0
	for k := 0; k < len(links); k++ {
		if len(binding.Notation.Markers) == 0 {
			read, kept := readPlain(cells[n:], from, links[k:], binding.Notation.DecimalComma)
			if k, n = k+read, n+kept; k == len(links) {
				break
			}
		}
		cell, present, err := b.readCell(dst, literal.Packed(from[links[k].From]), links[k], binding)
		if err != nil {
			return err
		}
		if cells[n] = cell; present {
			n++
		}
	}
	dst.Cells = cells[:n]
	return nil
}

// readPlain reads cells for as long as they are short plain numbers that are wanted as
// numbers. It returns how many it read, and how many of them were not zero. With no
// call in it, the loop stays in registers.
func readPlain[T word](dst []raw.Cell, from []T, links []raw.Link, comma bool) (read, kept int) {
	for k, link := range links {
		c := literal.Packed(from[link.From])
		if !link.Numeric || !c.IsNumber() || !c.IsShort() || c.HasComma() != comma && c.Decimals() > 0 {
			return k, kept
		}
		dst[kept] = raw.Cell{Column: link.To, Value: c.ShortValue()}
		kept += int(min(c>>literal.TagBits, 1))
	}
	return len(links), kept
}

func (f *frame) readCell(dst *raw.Row, c literal.Packed, link raw.Link, b *raw.Binding) (cell raw.Cell, present bool, err error) {
	switch n := &b.Notation; {
	case link.Numeric && c.IsNumber() && (c.HasComma() == n.DecimalComma || c.Decimals() == 0) && !slices.Contains(b.Markers, c):
		cell.Value = c.Value()
	case link.Numeric && c&tagMask == numberCell && !n.DecimalComma && len(n.Markers) == 0:
		cell.Value = math.Float64frombits(binary.LittleEndian.Uint64(f.numbers.at(int(c >> literal.TagBits))))
	default:
		return dst.Parse(f.spelling(c, &dst.Scratch), link, *n, b.Name)
	}
	cell.Column = link.To
	return cell, cell.Value != 0, nil
}
