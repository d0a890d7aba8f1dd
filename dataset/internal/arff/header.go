package arff

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A header has the attributes of a file.
type header struct {
	names    []string
	absent   []string // what a sparse row holds where it lists nothing
	nominal  []int    // but for those of 0 and 1, which are as good as numbers, and stay sparse so
	declared map[int]raw.Declaration

	scanner
	inList bool              // the values of the last attribute go on in the next line
	values int               // that it has so far
	byKey  map[string]string // the first of them with each key
	binary bool              // all of them are 0 or 1
}

// read consumes the header, which starts on the given line, and returns the line after it.
func (h *header) read(text *stream.Text, line int) (int, error) {
	for {
		start, _, err := text.Peek(stream.PieceBytes)
		if err != nil {
			return 0, err
		}
		if start == "" {
			return 0, errors.New("the ARFF header does not end with a line @data")
		}
		for rest := start; rest != ""; line++ {
			h.rest, rest = stream.CutLine(rest)
			last, err := h.declaration()
			if err != nil {
				return 0, fmt.Errorf("line %d: %w", line, err)
			}
			if last {
				text.Skip(len(start) - len(rest))
				return line + 1, nil
			}
		}
		text.Skip(len(start))
	}
}

// declaration reads a line, and reports whether it is the last.
func (h *header) declaration() (last bool, err error) {
	if h.inList {
		return false, h.list()
	}
	if h.done() || h.rest[0] == '#' || stream.IsFence(h.rest) {
		return false, nil
	}
	line := h.rest
	switch h.keyword() {
	case "@relation", "@inputs", "@input", "@outputs", "@output": // the last four are KEEL's
		return false, nil
	case "@attribute":
		return false, h.attribute()
	case "@data":
		if len(h.names) == 0 || !h.done() {
			return false, errors.New("@data must follow the attributes, on a line of its own")
		}
		return true, nil
	}
	return false, fmt.Errorf("%s is not @relation, @attribute or @data", diag.Quote(line))
}

func (h *header) attribute() error {
	if len(h.names) == limit.Fields {
		return fields.ErrTooManyColumns
	}
	name, err := h.value()
	if err != nil {
		return err
	}
	j := len(h.names)
	h.names, h.absent = append(h.names, strings.Clone(name)), append(h.absent, "")
	if h.take('{') {
		h.inList, h.values, h.binary, h.byKey = true, 0, true, map[string]string{}
		h.declared[j] = raw.Declaration{Exact: true, Twins: map[string]bool{}}
		return h.list()
	}
	switch kind, _, _ := strings.Cut(h.keyword(), "["); kind {
	case "numeric", "real", "integer":
		h.absent[j] = "0"
	case "string":
		h.declared[j] = raw.Declaration{Exact: true}
	case "date":
		pattern, err := h.value()
		h.declared[j] = raw.Declaration{Pattern: literal.Pattern(strings.Clone(pattern))}
		return err
	case "relational":
		return fmt.Errorf("the attribute %s is relational, with a table in each cell; want one row for each example", diag.Quote(h.names[j]))
	default:
		return fmt.Errorf("the attribute %s has the type %s; want numeric, real, integer, string, date or {values}, and quotes around a name with a blank", diag.Quote(h.names[j]), diag.Quote(kind))
	}
	return nil
}

// cell drops the blanks around a value of column j, unless they tell it from another declared one.
func (h *header) cell(j int, spelling string) string {
	if value := strings.TrimSpace(spelling); len(value) == len(spelling) || !h.declared[j].Twins[spelling] {
		return value
	}
	return spelling
}

// list reads the values of a nominal attribute, as far as the line has them.
func (h *header) list() error {
	for j := len(h.names) - 1; !h.done(); h.take(',') {
		if h.take('}') {
			h.absent[j] = h.cell(j, h.absent[j])
			if h.inList = false; !h.binary {
				h.nominal = append(h.nominal, j)
			}
			return nil
		}
		if h.rest[0] == '{' || h.values > 0 && slices.Contains([]string{"@attribute", "@data"}, (&scanner{rest: h.rest}).keyword()) {
			return fmt.Errorf("the values of the attribute %s lack their closing brace", diag.Quote(h.names[j]))
		}
		value, err := h.spelling()
		if err != nil {
			return err
		}
		value = strings.Clone(value)
		if h.values++; h.values == 1 {
			h.absent[j] = value
		}
		if first, ok := h.byKey[literal.Key(value)]; !ok {
			h.byKey[literal.Key(value)] = value
		} else if first != value {
			h.declared[j].Twins[first], h.declared[j].Twins[value] = true, true
		}
		h.binary = h.binary && (value == "0" || value == "1")
	}
	return nil
}
