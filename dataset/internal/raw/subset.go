package raw

import "slices"

// LeaveOut removes the given rows, which rise, with their labels. The profiles go on
// counting them.
func (t *Table) LeaveOut(rows []int) {
	t.LeftOut, t.Rows = rows, t.Rows-len(rows)
	labels, next := make([]string, 0, t.Rows), 0
	for i := range t.Labels.Codes {
		if next < len(rows) && rows[next] == i {
			next++
		} else {
			labels = append(labels, t.Labels.At(i))
		}
	}
	var spans []Span
	for _, span := range t.Spans {
		if span = span.without(rows); span.Len() > 0 {
			spans = append(spans, span)
		}
	}
	if t.Labels, t.Spans = NewLabels(labels), spans; t.Replay == nil {
		return
	}
	run := t.Replay.Run
	t.Replay.Run = func(visit func(Span) error) error {
		return run(func(span Span) error {
			if span = span.without(rows); span.Len() == 0 {
				return nil
			}
			return visit(span)
		})
	}
}

func (s Span) without(rows []int) Span {
	from, _ := slices.BinarySearch(rows, s.First)
	to, _ := slices.BinarySearch(rows, s.First+s.Len())
	if gone := rows[from:to]; len(gone) > 0 {
		kept := make([]int32, 0, s.Len()-len(gone))
		for i := range s.Len() {
			if len(gone) > 0 && gone[0] == s.First+i {
				gone = gone[1:]
			} else {
				kept = append(kept, int32(i))
			}
		}
		s.Block = subset{s.Block, kept}
	}
	s.First -= from
	return s
}

// A subset is some rows of a block. It is a [FieldBlock] only if that is.
type subset struct {
	all  Block
	rows []int32
}

func (s subset) Len() int { return len(s.rows) }

func (s subset) Bytes() int { return s.all.Bytes() + 4*len(s.rows) }

func (s subset) Read(dst *Row, row int, b *Binding) error {
	return s.all.Read(dst, int(s.rows[row]), b)
}

func (s subset) Place(row int) string { return s.all.Place(int(s.rows[row])) }

func (s subset) Preview(row int, shown []int) string { return s.all.Preview(int(s.rows[row]), shown) }

func (s subset) Field(row, j int, scratch *[]byte) string {
	return s.all.(FieldBlock).Field(int(s.rows[row]), j, scratch)
}
