package jsonl

import (
	"encoding/json"
	"regexp"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// These tell the layouts of a document apart, which include those that pandas writes.
var (
	arrayOfObjects = regexp.MustCompile(`^\s*\[\s*\{`)
	keyOfObjects   = regexp.MustCompile(`"(\w+)"\s*:\s*\[\s*\{`)
	pandasTable    = regexp.MustCompile(`^\s*\{\s*"schema"\s*:\s*\{\s*"fields"`)
	pandasSplit    = regexp.MustCompile(`^\s*\{\s*"columns"\s*:\s*\[`)
	pandasIndex    = regexp.MustCompile(`^\s*\{\s*"\d+"\s*:\s*\{\s*"\D`)
)

// RefuseDocument names the layout of a text that starts as JSON of another kind does. With
// wantRows, text is a whole file that needs more than one row. Any other fault is left to
// the parser, which names its place.
func RefuseDocument(text string, wantRows bool) error {
	first, rest := fields.FirstLine(text, commentMarks...)
	second, _ := fields.FirstLine(rest, commentMarks...)
	switch {
	case strings.HasPrefix(first, "[") && strings.HasSuffix(first, "]") && strings.HasPrefix(second, "["):
		return &stream.Unsupported{Format: "JSON Lines with arrays in place of objects", Command: withPandas(", lines=True")}
	case arrayOfObjects.MatchString(text):
		return &stream.Unsupported{Format: "a JSON array, not JSON Lines", Command: printRows("")}
	case strings.HasPrefix(first, "["):
		return &stream.Unsupported{Format: "a JSON array, not JSON Lines", Command: withPandas("")}
	case !strings.HasPrefix(first, "{"):
		return nil
	case second == "":
		if !wantRows || !strings.ContainsAny(first[1:], "{[") || !json.Valid([]byte(first)) {
			return nil
		}
	case strings.HasSuffix(first, "}") || second[0] == '{' && !strings.HasSuffix(first, "["):
		return nil
	case hasSeveralValues(text):
		return &stream.Unsupported{Format: "JSON with objects that run over several lines", Command: "jq -c . FILE > converted.jsonl"}
	}
	return &stream.Unsupported{Format: "one JSON object, not JSON Lines", Command: convertObject(text)}
}

func convertObject(text string) string {
	switch key := keyOfObjects.FindStringSubmatch(text); {
	case pandasTable.MatchString(text):
		return withPandas(", orient='table'")
	case pandasSplit.MatchString(text):
		return withPandas(", orient='split'")
	case pandasIndex.MatchString(text):
		return withPandas(", orient='index'")
	case key != nil:
		return printRows("['" + key[1] + "']")
	}
	return withPandas("")
}

func withPandas(arguments string) string {
	return stream.Pandas("read_json(sys.argv[1]" + arguments + ")")
}

// printRows returns the command that prints each element of the array at a subscript.
func printRows(subscript string) string {
	return stream.Python("json", "[print(json.dumps(row)) for row in json.load(open(sys.argv[1], 'rb'))"+subscript+"]") + " > converted.jsonl"
}

func hasSeveralValues(text string) bool {
	d := json.NewDecoder(strings.NewReader(text))
	return d.Decode(new(json.RawMessage)) == nil && d.More()
}
