// Package libsvm decodes the sparse format of LIBSVM: on each line a label and
// index:value pairs.
package libsvm

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// The format is judged from the starts of the first lines, so that judging costs
// the same for any file.
const (
	sampleLines = 200 // outvotes any title or comments
	sampleBytes = 200 // holds a label and the first two pairs
)

// rowStart matches the start of a row: a label or several, and then pairs.
var rowStart = regexp.MustCompile(`^(([^\s:,;]+|[\d,]+)\s+)?(qid:\s*\S+\s+)?-?\d+:\s*[^\s:;]+(\s+\S+:|\s*$)`)

// timeStart matches a row of a table that rowStart would take for pairs: it starts with a
// date and a time, or has a time with a delimiter or a field that is no pair after it.
var timeStart = regexp.MustCompile(`^"?\d+[-/.]\w+[-/.]\d+\s+\d\d?:\d\d|^(\S+\s+)?[0-5]?\d:[0-5]\d(\.\d+)?([,|"Z+]|[aApP][mM]|(\s+\d\d?:\d\d)+([,|]|\s+[^\s:]+(\s|$)))`)

// Match reports whether most of the first rows with more than a label have
// index:value pairs.
func Match(text string) bool {
	votes := 0
	for n := 0; n < sampleLines && text != "" && max(votes, -votes) <= sampleLines-n; { // or the rest cannot turn the vote
		var line string
		line, text = stream.CutLine(text)
		line, _, _ = strings.Cut(line, "#")
		switch line = strings.TrimSpace(line); {
		case isRow(line):
			n, votes = n+1, votes+1
		case strings.ContainsAny(line, " \t,;|"):
			if n, votes = n+1, votes-1; n == 1 && !literal.IsNumber(strings.Fields(line)[0]) {
				votes-- // a header, above times of day perhaps
			}
		}
	}
	return votes > 0
}

func isRow(line string) bool {
	start := line[:min(len(line), sampleBytes)]
	if len(start) < len(line) { // a field that is cut may have lost its colon
		start += ":"
	}
	return rowStart.MatchString(line[:min(len(line), sampleBytes)]) && !timeStart.MatchString(start)
}

type pair struct {
	index uint32
	value float64
}

// parseRow reads the fields of a line, and sorts the pairs by index.
func parseRow(pairs []pair, fields []string) (label string, _ []pair, err error) {
	if !strings.Contains(fields[0], ":") {
		if label, fields = fields[0], fields[1:]; strings.Contains(label, ",") {
			return "", nil, fmt.Errorf("the row has several labels, %s; want one", diag.Quote(label))
		}
	}
	for k := 0; k < len(fields); k++ {
		name, text, ok := strings.Cut(fields[k], ":")
		if !ok {
			return "", nil, fmt.Errorf("%s is not a pair index:value", diag.Quote(fields[k]))
		}
		if text == "" && k+1 < len(fields) { // a blank after the colon
			k++
			text = fields[k]
		}
		if name == "qid" {
			continue
		}
		index, err := strconv.ParseUint(name, 10, 32)
		if err != nil {
			return "", nil, fmt.Errorf("the index %s is not a whole number from 0 to %d", diag.Quote(name), uint64(limit.Index))
		}
		v, ok := literal.ParsePlain(text)
		if !ok && strings.EqualFold(text, "nan") {
			v, ok = math.NaN(), true
		}
		if !ok {
			return "", nil, fmt.Errorf("index %d: %s is not a finite number", index, diag.Quote(text))
		}
		pairs = append(pairs, pair{uint32(index), v})
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.index, b.index) })
	for k := 1; k < len(pairs); k++ {
		if pairs[k].index == pairs[k-1].index {
			return "", nil, fmt.Errorf("index %d occurs twice", pairs[k].index)
		}
	}
	return label, pairs, nil
}
