package raw

import (
	"cmp"
	"errors"
	"hash/maphash"
	"iter"
	"slices"
	"strings"
	"sync/atomic"
)

// A Block keeps consecutive rows in the compact form that their format gave them. It
// does not change once a decoder has handed it over. Its rows count from 0.
type Block interface {
	Len() int
	// Bytes returns the memory that the block takes.
	Bytes() int
	// Read sets dst to the cells of a row that b links, by rising column. It leaves
	// out zeros, and missing categories and texts.
	Read(dst *Row, row int, b *Binding) error
	// Place names a row's place in its file, for messages.
	Place(row int) string
	// Preview returns the start of a row, or all of it. A FieldBlock shows the given columns.
	Preview(row int, shown []int) string
}

// A FieldBlock is a Block whose cells were text, so that the role and the kind of each
// column have to be inferred.
type FieldBlock interface {
	Block
	// Field returns one cell as it was written, which may be made in *scratch.
	Field(row, j int, scratch *[]byte) string
}

// PreviewLength is the length of a preview in characters, which fills one wide
// line. No more values than that can show.
const PreviewLength = 120

// A Span is a block with its place in a table.
type Span struct {
	Block
	First int    // the table's number for its first row
	Part  string // its file, if the table has several
}

// Place names a row of the block, with its file if the table has several.
func (s Span) Place(row int) string {
	if s.Part == "" {
		return s.Block.Place(row)
	}
	return s.Block.Place(row) + " of " + s.Part
}

// A Store has the rows of a table.
type Store struct {
	Rows  int
	Spans []Span // all of them, or the first few if there is a Replay
	Shown []int  // the columns of a preview
	// Replay, if not nil, decodes the input again and passes on every span in turn.
	Replay *Replay
}

// A Replay reads rows again that were not kept.
type Replay struct {
	Run func(visit func(Span) error) error
	// failure is the first error met by a method that cannot return one.
	failure atomic.Pointer[error]
}

// Err returns the first failure of a replay for [Store.Place], [Store.Field] and the
// like. Their results mean nothing after one.
func (s *Store) Err() error {
	if s.Replay == nil || s.Replay.failure.Load() == nil {
		return nil
	}
	return *s.Replay.failure.Load()
}

// Bytes returns the memory that the kept rows take.
func (s *Store) Bytes() (n int64) {
	for _, span := range s.Spans {
		n += int64(span.Bytes())
	}
	return n
}

// BatchBytes of blocks are enough to share among workers, and little to hold. Tests lower it.
var BatchBytes = 4 << 20

// Scan visits all the spans in order, as many at a time as are at hand.
func (s *Store) Scan(visit func([]Span) error) error {
	if s.Replay == nil {
		return visit(s.Spans)
	}
	var batch []Span
	size := 0
	err := s.Replay.Run(func(span Span) (err error) {
		if batch, size = append(batch, span), size+span.Bytes(); size >= BatchBytes {
			err, batch, size = visit(batch), nil, 0
		}
		return err
	})
	if err != nil {
		return err
	}
	return visit(batch)
}

var errEnough = errors.New("no more spans are wanted")

// All yields the spans one by one.
func (s *Store) All(yield func(Span) bool) {
	if s.Replay == nil {
		slices.Values(s.Spans)(yield)
		return
	}
	err := s.Replay.Run(func(span Span) error {
		if !yield(span) {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		s.Replay.failure.CompareAndSwap(nil, &err)
	}
}

// find returns the span of a row, unless a replay fails.
func (s *Store) find(row int) (Span, bool) {
	if row < 0 || row >= s.Rows {
		panic("dataset: row out of range")
	}
	if k, _ := slices.BinarySearchFunc(s.Spans, row+1, func(s Span, end int) int { return cmp.Compare(s.First+s.Len(), end) }); k < len(s.Spans) {
		return s.Spans[k], true
	}
	for span := range s.All {
		if row < span.First+span.Len() {
			return span, true
		}
	}
	return Span{}, false
}

// Place names a row's place in the input, for messages.
func (s *Store) Place(row int) string {
	if span, ok := s.find(row); ok {
		return span.Place(row - span.First)
	}
	return ""
}

// Preview returns the start of a row, or all of it.
func (s *Store) Preview(row int) string {
	if span, ok := s.find(row); ok {
		return span.Preview(row-span.First, s.Shown)
	}
	return ""
}

// Field returns one cell of delimited text.
func (s *Store) Field(row, j int) string {
	if span, ok := s.find(row); ok {
		return span.Block.(FieldBlock).Field(row-span.First, j, new([]byte))
	}
	return ""
}

// Fields yields the cells of column j of delimited text. Each is valid until the next.
func (s *Store) Fields(j int) iter.Seq[string] {
	return func(yield func(string) bool) {
		var scratch []byte
		for span := range s.All {
			b := span.Block.(FieldBlock)
			for i := range b.Len() {
				if !yield(b.Field(i, j, &scratch)) {
					return
				}
			}
		}
	}
}

// AllDistinct reports whether no two cells of column j are the same. It holds a hash of
// each, and compares the cells themselves only where those are equal.
func (s *Store) AllDistinct(j int) bool {
	seed, hashes := maphash.MakeSeed(), make([]uint64, 0, s.Rows)
	for cell := range s.Fields(j) {
		hashes = append(hashes, maphash.String(seed, cell))
	}
	slices.Sort(hashes)
	for k := 1; k < len(hashes); k++ {
		if hashes[k] != hashes[k-1] {
			continue
		}
		var alike []string
		for cell := range s.Fields(j) {
			if maphash.String(seed, cell) != hashes[k] {
				continue
			}
			if slices.Contains(alike, cell) {
				return false
			}
			alike = append(alike, strings.Clone(cell))
		}
	}
	return true
}
