package raw

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestLabelsAreNumberedByFirstUse(t *testing.T) {
	written := []string{"b", "", "b", "a long label", ""}
	l := NewLabels(written)
	assert.Equal(t, &Labels{[]string{"b", "", "a long label"}, []int32{0, 1, 0, 2, 1}}, l)
	assert.Equal(t, written, l.All())
	assert.Nil(t, NewLabels(nil).All())
}

// A numberColumn is a block of whole numbers.
type numberColumn struct {
	Block
	cells []uint64
}

func (c numberColumn) Len() int { return len(c.cells) }

func (c numberColumn) Field(row, _ int, _ *[]byte) string {
	return strconv.FormatUint(c.cells[row], 10)
}

func TestColumnLabels(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var s Store
	var want []string
	for k := range 4 {
		c := numberColumn{cells: make([]uint64, 700*k)}
		for i := range c.cells {
			c.cells[i] = rng.Uint64N(100)
			want = append(want, c.Field(i, 0, nil))
		}
		s.Spans = append(s.Spans, Span{Block: c})
	}
	s.Rows = len(want)
	assert.Equal(t, NewLabels(want), s.ColumnLabels(0))

	// A replay that fails, or meets a changed file, gives too few rows or too many.
	s.Rows = len(want) + 2
	assert.Equal(t, append(slices.Clone(want), "", ""), s.ColumnLabels(0).All())
	s.Rows = 1000
	assert.Equal(t, want[:1000], s.ColumnLabels(0).All())
}

func TestColumnLabelsEndWithTheFirstSpellingTooMany(t *testing.T) {
	var c numberColumn
	for k := range uint64(maxSpellings + 100) {
		c.cells = append(c.cells, k)
	}
	s := Store{Rows: 2 * c.Len(), Spans: []Span{{Block: c}, {Block: c}}}
	assert.Len(t, s.ColumnLabels(0).Codes, maxSpellings+1)
}

func TestTooManySpellingsAreRefusedAtTheirRow(t *testing.T) {
	written := []string{"0", "0"}
	for k := range maxSpellings + 100 {
		written = append(written, strconv.Itoa(k))
	}
	var table Table
	assert.ErrorContains(t, table.SetLabels(written, strconv.Itoa), strconv.Itoa(maxSpellings+2)+": there are more than the limit")
	assert.Nil(t, table.Labels)
}
