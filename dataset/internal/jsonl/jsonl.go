// Package jsonl decodes JSON Lines: an object on each line, whose keys are the columns.
package jsonl

import (
	"encoding/json"
	"regexp"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

var (
	objectStart = regexp.MustCompile(`^\{\s*("([^"\\]|\\.)*"\s*:|\}?$)`)
	arrayStart  = regexp.MustCompile(`^\[\s*(\{\s*"|\{?$|\[)`)
)

// startBytes holds the first key.
const startBytes = 1024

// Match reports whether text is JSON of any layout.
func Match(text string) bool {
	line, _ := fields.FirstLine(text, commentMarks...)
	start := line[:min(len(line), startBytes)]
	return objectStart.MatchString(start) || arrayStart.MatchString(start) || strings.HasPrefix(line, "[") && strings.Contains(line, ",") && json.Valid([]byte(line))
}

// A Decoder reads files of JSON Lines as the rows of one table.
type Decoder struct{ fields.Table }

// Describe is [fields.Table.Describe] for rows that may leave out any key.
func (d *Decoder) Describe(t *raw.Table) error {
	t.Keyed = true
	return d.Table.Describe(t)
}

// Decode passes on the rows of a file.
func (d *Decoder) Decode(text *stream.Text, emit func(raw.Block) error) error {
	line, err := text.SkipLines(d.Options.SkipLines)
	if err != nil {
		return err
	}
	start, all, err := text.Peek(stream.SampleBytes)
	if err == nil {
		err = RefuseDocument(start, all && !d.Options.Unlabelled)
	}
	if err != nil {
		return err
	}
	return d.Table.Decode(text, line, func() fields.Parser { return (&parser{label: d.Options.Label, usualLabel: d.Options.UsualLabel}).parse }, emit)
}
