package csv

import (
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/records"
)

// A store keeps the text of the file and splits a row again when it is
// needed. A string header for each cell would take several times the file's size.
type store struct {
	records.Dialect
	text          string
	starts, lines []int32 // of each row
	shown         []int   // the columns of a preview
}

// seek splits a row, which cannot fail since it has been split before.
func (c *store) seek(s *records.Splitter, row int) {
	s.Offset = int(c.starts[row])
	if err := s.Next(); err != nil {
		panic("dataset: " + err.Error())
	}
}

func (c *store) splitter() *records.Splitter { return records.NewSplitter(c.Dialect, c.text, 0, 0) }

// Column returns the cells of column j.
func (c *store) Column(j int) []string {
	cells, s := make([]string, len(c.starts)), c.splitter()
	for i := range cells {
		c.seek(s, i)
		cells[i] = s.Field(j)
	}
	return cells
}

func (c *store) Field(row, j int) string {
	s := c.splitter()
	c.seek(s, row)
	return s.Field(j)
}

func (c *store) Reader(at []int, columns []raw.Column, n literal.Notation) func([]raw.Cell, int) ([]raw.Cell, error) {
	s := c.splitter()
	skipZero := !n.IsMissing("0")
	return func(dst []raw.Cell, row int) (_ []raw.Cell, err error) {
		c.seek(s, row)
		for j, k := range at {
			if k < 0 {
				continue
			}
			text := s.Field(j)
			if skipZero && text == "0" && columns[k].Kind == raw.Numeric {
				continue
			}
			if dst, err = columns[k].AppendCell(dst, k, text, n); err != nil {
				return nil, err
			}
		}
		return dst, nil
	}
}

func (c *store) Place(row int) string { return diag.Line(int(c.lines[row])) }

func (c *store) Preview(row int) string {
	s := c.splitter()
	c.seek(s, row)
	var cells []string
	for _, j := range c.shown[:min(len(c.shown), raw.PreviewLength)] {
		cells = append(cells, s.Field(j))
	}
	return strings.Join(cells, ", ")
}

func (c *store) SetPreview(columns []int) { c.shown = columns }
