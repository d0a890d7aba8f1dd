package libsvm

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A Decoder reads LIBSVM files as the rows of one table. Only the indices in use become
// columns, so a huge index costs no more than a small one.
type Decoder struct {
	Options raw.Options

	// These cover the rows since the last call of Describe.
	labels []string
	used   Indices
}

// A piece is some lines of a file, and what they were parsed into.
type piece struct {
	text []byte
	skip int // lines at its start

	block  *block
	labels []string
	lines  int // that were parsed
	err    error
}

// Decode passes on the rows of a file. Describe, if emit calls it, covers the blocks
// before that one.
func (d *Decoder) Decode(text *stream.Text, emit func(raw.Block) error) error {
	parsers := parallel.Locals[parser](parallel.Workers(d.Options.Workers))
	skip, line, rows := d.Options.SkipLines, 1, 0
	pipeline := parallel.Pipeline[piece]{
		Fill: func(pc *piece) (_ bool, err error) {
			pc.text, err = text.Next(pc.text, stream.PieceBytes, false)
			pc.skip = 0
			for rest := nocopy.String(pc.text); rest != "" && skip > 0; pc.skip, skip = pc.skip+1, skip-1 {
				_, rest = stream.CutLine(rest)
			}
			return len(pc.text) > 0, err
		},
		Work: func(pc *piece, worker int) { parsers[worker].parse(pc) },
		Use: func(pc *piece) error {
			if pc.block.Base, line = line, line+pc.lines; pc.err != nil {
				return fmt.Errorf("line %d: %w", line, pc.err)
			}
			if rows += pc.block.Len(); pc.block.Len() == 0 {
				return nil
			}
			if err := emit(pc.block); err != nil {
				return err
			}
			d.labels = append(d.labels, pc.labels...)
			return d.used.Add(pc.block.indices)
		},
	}
	if err := pipeline.Run(len(parsers)); err != nil || rows > 0 {
		return err
	}
	return raw.ErrNoRows
}

// Indices is the set of the indices that rows use.
type Indices struct {
	small []uint64 // a bit for each index below limit.Columns
	large map[uint32]bool
}

var errTooManyIndices = fmt.Errorf("the file uses more than the limit of %d indices", limit.Columns)

// Add puts indices into the set.
func (s *Indices) Add(indices []uint32) error {
	for _, index := range indices {
		switch word := int(index / 64); {
		case index >= limit.Columns:
			if s.large == nil {
				s.large = map[uint32]bool{}
			}
			s.large[index] = true
		case word >= len(s.small):
			s.small = append(s.small, make([]uint64, word+1-len(s.small))...)
			fallthrough
		default:
			s.small[word] |= 1 << (index % 64)
		}
	}
	if len(s.large) > limit.Columns {
		return errTooManyIndices
	}
	return nil
}

// Describe makes the indices the columns of t, and empties the set.
func (s *Indices) Describe(t *raw.Table) error {
	for k, word := range s.small {
		for ; word != 0; word &= word - 1 {
			t.Indices = append(t.Indices, uint32(64*k+bits.TrailingZeros64(word)))
		}
	}
	if t.Indices = append(t.Indices, slices.Sorted(maps.Keys(s.large))...); len(t.Indices) > limit.Columns {
		return errTooManyIndices
	}
	t.Naming, *s = raw.ByIndex, Indices{}
	return nil
}

// Describe gives t, which has the rows since the last call, its columns. It gives it
// their labels too, unless the options name a label file.
func (d *Decoder) Describe(t *raw.Table) error {
	if err := d.used.Describe(t); err != nil {
		return err
	}
	labels, o := d.labels, d.Options
	if *d = (Decoder{Options: o}); o.LabelFile != "" {
		return nil
	}
	t.Notation.Markers = slices.Clone(o.Missing)
	if err := t.SetLabels(labels, t.Place); !o.Unlabelled {
		return err
	}
	return nil
}

// A parser turns pieces into blocks, reusing its buffers.
type parser struct {
	block
	fields    []string
	pairs     []pair
	spellings vocab.Numbering // of the labels
}

func (p *parser) parse(pc *piece) {
	p.block = block{ends: p.ends[:0], indices: p.indices[:0], values: p.values[:0]}
	if len(p.spellings.All) > limit.Classes {
		p.spellings = vocab.Numbering{}
	}
	pc.labels, pc.lines, pc.err = pc.labels[:0], 0, nil
	for text := nocopy.String(pc.text); text != ""; pc.lines++ {
		var line, label string
		line, text = stream.CutLine(text)
		line, _, _ = strings.Cut(line, "#")
		p.fields = slices.AppendSeq(p.fields[:0], strings.FieldsSeq(line))
		if len(p.fields) == 0 || pc.lines < pc.skip || stream.IsFence(p.fields[0]) {
			continue
		}
		if label, p.pairs, pc.err = parseRow(p.pairs[:0], p.fields); pc.err != nil {
			break
		}
		for _, pair := range p.pairs {
			p.indices, p.values = append(p.indices, pair.index), append(p.values, pair.value)
		}
		p.Add(len(p.ends), pc.lines)
		pc.labels, p.ends = append(pc.labels, p.spellings.Copy(label)), append(p.ends, uint32(len(p.indices)))
	}
	pc.block = &block{p.Lines, slices.Clone(p.ends), slices.Clone(p.indices), slices.Clone(p.values)}
}

// A block keeps the pairs of its rows.
type block struct {
	raw.Lines
	ends    []uint32 // of each row in indices and values
	indices []uint32
	values  []float64
}

// NewBlock copies rows that are on no lines. Row i has the pairs up to ends[i], by rising index.
func NewBlock(ends, indices []uint32, values []float64) raw.Block {
	return &block{ends: slices.Clone(ends), indices: slices.Clone(indices), values: slices.Clone(values)}
}

func (b *block) Len() int { return len(b.ends) }

func (b *block) Bytes() int { return 4*len(b.ends) + 12*len(b.values) + b.Lines.Bytes() }

func (b *block) pairsOf(row int) ([]uint32, []float64) {
	start := uint32(0)
	if row > 0 {
		start = b.ends[row-1]
	}
	return b.indices[start:b.ends[row]], b.values[start:b.ends[row]]
}

func (b *block) Read(dst *raw.Row, row int, binding *raw.Binding) error {
	indices, values := b.pairsOf(row)
	cells, n := dst.Start(len(indices)), 0
	if links := binding.Links; len(links) > 0 {
		p, _ := slices.BinarySearch(indices, links[0].From)
		for last := links[len(links)-1].From; p < len(indices) && indices[p] <= last; p++ {
			if k := binding.ColumnOf(indices[p]); k >= 0 && values[p] != 0 {
				cells[n] = raw.Cell{Column: k, Value: values[p]}
				n++
			}
		}
	}
	dst.Cells = cells[:n]
	return nil
}

func (b *block) Place(row int) string { return diag.Line(b.Line(row)) }

func (b *block) Preview(row int, _ []int) string {
	var pairs []string
	indices, values := b.pairsOf(row)
	for p, index := range indices[:min(len(indices), raw.PreviewLength)] {
		pairs = append(pairs, strconv.FormatUint(uint64(index), 10)+":"+strconv.FormatFloat(values[p], 'g', 5, 64))
	}
	return strings.Join(pairs, " ")
}
