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
	line, _ := fields.FirstLine(text)
	start := line[:min(len(line), startBytes)]
	return objectStart.MatchString(start) || arrayStart.MatchString(start) || strings.HasPrefix(line, "[") && strings.Contains(line, ",") && json.Valid([]byte(line))
}

// A Decoder reads files of JSON Lines as the rows of one table.
type Decoder struct{ fields.Table }

// Decode passes on the rows of a file.
func (d *Decoder) Decode(text *stream.Text, emit func(raw.Block) error) error {
	line, err := text.SkipLines(d.Options.SkipLines)
	if err != nil {
		return err
	}
	start, all, err := text.Peek(stream.SampleBytes)
	if err == nil {
		err = refuseDocument(start, all && !d.Options.Unlabelled)
	}
	if err != nil {
		return err
	}
	return d.Table.Decode(text, line, func() fields.Parser { return (&parser{label: d.Options.Label, usualLabel: d.Options.UsualLabel}).parse }, emit)
}

// refuseDocument names the other layouts of JSON. With wantRows, text is a whole file that
// needs more than one row.
func refuseDocument(text string, wantRows bool) error {
	first, rest := fields.FirstLine(text)
	second, _ := fields.FirstLine(rest)
	switch {
	case strings.HasPrefix(first, "[") && strings.HasSuffix(first, "]") && strings.HasPrefix(second, "["):
		return &stream.Unsupported{Format: "JSON Lines with arrays in place of objects", Command: stream.Pandas("read_json(sys.argv[1], lines=True)")}
	case strings.HasPrefix(first, "["):
		return &stream.Unsupported{Format: "a JSON array, not JSON Lines", Command: stream.Pandas("read_json(sys.argv[1])")}
	case second == "" && wantRows && json.Valid([]byte(first)) && strings.HasPrefix(first, "{") && strings.ContainsAny(first[1:], "{["):
	case second == "" || !strings.HasPrefix(first, "{") || strings.HasSuffix(first, "}") || second[0] == '{' && !strings.HasSuffix(first, "["):
		return nil // it is JSON Lines, or the parser will name the fault
	case hasSeveralValues(text):
		return &stream.Unsupported{Format: "JSON with objects that run over several lines", Command: "jq -c . FILE > rows.jsonl"}
	}
	if key := rowsKey(text); key != "" {
		return &stream.Unsupported{Format: "one JSON object, not JSON Lines", Command: "jq -c '." + key + "[]' FILE > rows.jsonl"}
	}
	return &stream.Unsupported{Format: "one JSON object, not JSON Lines", Command: stream.Pandas("read_json(sys.argv[1])")}
}

func hasSeveralValues(text string) bool {
	d := json.NewDecoder(strings.NewReader(text))
	return d.Decode(new(json.RawMessage)) == nil && d.More()
}

var arrayOfObjects = regexp.MustCompile(`"([A-Za-z_]\w*)"\s*:\s*\[\s*\{`)

// rowsKey returns the key under which a document seems to hold its rows, or "".
func rowsKey(text string) string {
	if strings.Contains(text, `"pandas_version"`) {
		return "data"
	}
	if m := arrayOfObjects.FindStringSubmatch(text); m != nil {
		return m[1]
	}
	return ""
}
