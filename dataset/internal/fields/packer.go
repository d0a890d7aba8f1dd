package fields

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A packer turns the fields of a block into cells, reusing its buffers.
type packer struct {
	notation literal.Notation
	markers  []literal.Packed
	lines    raw.Lines
	cells    []literal.Packed
	entries
	known map[string]knownWord // whose keys lie in the list of words
}

type knownWord struct {
	cell literal.Packed
	form raw.Form
}

// reset starts a block, with the given markers of a missing value.
func (p *packer) reset(markers []string) {
	if p.known == nil {
		p.known = map[string]knownWord{}
	}
	clear(p.known)
	p.notation.Markers = markers
	p.markers, p.lines, p.cells = raw.PackMarkers(p.notation), raw.Lines{}, p.cells[:0]
	p.words.reset()
	p.numbers.reset()
}

// add appends the cell for a field of the given row, and counts it in its column's profile.
func (p *packer) add(field string, profile *raw.Profile, row int) {
	c := literal.Pack(field)
	switch {
	case field == "":
		c = emptyCell
		profile.Empty++
	case !c.IsNumber():
		var form raw.Form
		c, form = p.entry(field)
		profile.Add(form, row)
	case !slices.Contains(p.markers, c):
		profile.AddNumber(c, row, len(p.notation.Markers) > 0)
	}
	p.cells = append(p.cells, c)
}

// entry returns the cell for a field that needs an entry, and its form.
func (p *packer) entry(field string) (literal.Packed, raw.Form) {
	if w, ok := p.known[field]; ok {
		return w.cell, w.form
	}
	form, v, number := raw.Classify(field, p.notation)
	if number {
		p.numbers.text = binary.LittleEndian.AppendUint64(p.numbers.text, math.Float64bits(v))
		return numberCell | literal.Packed(p.numbers.end(field))<<literal.TagBits, form
	}
	k := p.words.end(field)
	c := wordCell | literal.Packed(k)<<literal.TagBits
	p.known[nocopy.String(p.words.at(k))] = knownWord{c, form}
	return c, form
}

// block returns a copy of the cells, as rows of the given width, and its frame.
func (p *packer) block(width int) (cellStore, *frame) {
	f := &frame{entries{p.words.clone(), p.numbers.clone()}, p.lines, width}
	return newBlock(f, p.cells), f
}

// A Grid gathers rows that have a field in every column.
type Grid struct {
	packer
	profiles []raw.Profile
	rows     int
}

// Reset starts a block, whose cells are to be counted in a profile for each column.
func (g *Grid) Reset(markers []string, profiles []raw.Profile) {
	g.reset(markers)
	g.profiles, g.rows = profiles, 0
}

// AddRow adds the row on a line. Fields that it lacks are empty, and any too many are dropped.
func (g *Grid) AddRow(fields []string, line int) {
	for j := range g.profiles {
		field := ""
		if j < len(fields) {
			field = fields[j]
		}
		g.add(field, &g.profiles[j], g.rows)
	}
	g.lines.Add(g.rows, line)
	g.rows++
}

// Block returns the rows, and their lines for the caller to give a base. Both are nil if there are none.
func (g *Grid) Block() (raw.Block, *raw.Lines) {
	if g.rows == 0 {
		return nil, nil
	}
	b, f := g.block(len(g.profiles))
	return b, &f.Lines
}
