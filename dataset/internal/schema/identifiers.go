package schema

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

var (
	indexName = regexp.MustCompile(`^(?i:id|unnamed: \d+(\.\d+)?|#)$`)
	idName    = regexp.MustCompile(`^(?i:index|idx|row|rownames|row.?(id|num|number)|no\.?|uuid|guid|key|id[ _.-].*|.*[ _.-]id)$|[a-z](Id|ID)$`)
)

// maxIdentifierScans bounds the columns whose values are all compared, since
// each takes a pass over the whole file.
const maxIdentifierScans = 16

// findIdentifiers lists the columns that number or name the rows. They predict
// nothing for new rows, and in a file sorted by class they give the label away.
func findIdentifiers(t *raw.Table) {
	header, scans := t.Header, maxIdentifierScans
	for j := range t.Profiles {
		p, s := &t.Profiles[j], t.Surveys[j]
		whole, codes := p.Numbers() == t.Rows && !p.Fractional, p.Words.N > 0 && p.Digits == p.Numbers() && p.Spaces == 0
		if j == t.LabelColumn || p.Kind != 0 && p.Kind != raw.Ignored || !whole && !codes || len(t.Profiles) == 1 {
			continue
		}
		index := header != nil && (indexName.MatchString(header[j]) || header[j] == "" && j == 0)
		named := index || header != nil && header[j] != "" && idName.MatchString(header[j])
		if s != nil && holdsNumbers(s) && (!named || s.Syntax() != literal.Amounts || s.Fractional) {
			continue
		}
		found, long := index, t.Rows >= raw.MinDistinctRows
		switch {
		case found || scans == 0:
		case named:
			scans, found = scans-1, t.AllDistinct(j)
		case long && codes && startsDistinct(t, j):
			scans, found = scans-1, t.AllDistinct(j) && !sharesWords(t, j)
		case long && whole && startsCounting(t, j):
			scans, found = scans-1, countsRows(t, j)
		}
		if found {
			t.Identifiers = append(t.Identifiers, j)
		}
	}
}

// IdentifierNotes says which columns were dropped, and how to keep each.
func IdentifierNotes(t *raw.Table) (notes []string) {
	for _, j := range t.Identifiers {
		if t.Profiles[j].Kind == 0 {
			notes = append(notes, fmt.Sprintf("Column %s was dropped as an index or identifier; %s to keep it.", diag.Quote(t.Names[j]), Advice(t, j, keepingOption(t, j))))
		}
	}
	return notes
}

func keepingOption(t *raw.Table, j int) string {
	if t.Profiles[j].Words.N > 0 {
		return "Text"
	}
	return "Numeric"
}

// NoColumnsLeft returns the error for a table that has only labels, identifiers and ignored columns.
func NoColumnsLeft(t *raw.Table) error {
	const cause = "no columns are left to learn from, beside labels, identifiers and ignored ones"
	for _, j := range t.Identifiers {
		if t.Profiles[j].Kind == 0 {
			return diag.Ambiguous("", cause, keepingOption(t, j), "to "+columnValue(t, j)+" to keep that one")
		}
	}
	return errors.New(cause)
}

func addKey(s *literal.Sequence, cell string) bool {
	if _, plain := literal.ParseDigits(cell); !plain {
		cell = literal.Key(cell)
	}
	return s.Add(cell)
}

// countsRows is [literal.IsSequence] for the keys of column j.
func countsRows(t *raw.Table, j int) bool {
	var s literal.Sequence
	for cell := range t.Fields(j) {
		if !addKey(&s, cell) {
			return false
		}
	}
	return s.Long()
}

// startsCounting is countsRows for the first rows, which every table keeps.
func startsCounting(t *raw.Table, j int) bool {
	var s literal.Sequence
	for i := range raw.MinDistinctRows {
		if !addKey(&s, t.Field(i, j)) {
			return false
		}
	}
	return true
}

// startsDistinct reports whether the first cells of column j all differ.
func startsDistinct(t *raw.Table, j int) bool {
	seen := map[string]bool{}
	for i := range raw.MinDistinctRows {
		if seen[t.Field(i, j)] = true; len(seen) <= i {
			return false
		}
	}
	return true
}

// sharesWords reports whether many strings of column j have a word in common with some
// others, but not with all: PETROL*2396 and BAKERY*1478 do, but CUST-17 and 1192-AGECH do not.
func sharesWords(t *raw.Table, j int) bool {
	const (
		sampleRows = 2000
		minLetters = 3 // shorter runs, and those of hexadecimal digits, repeat by chance
		minRepeats = 3
		minShare   = 4 // one string in so many has such a word
	)
	var sample [][]string
	counts, step, row := map[string]int{}, t.Rows/sampleRows|1, 0
	for cell := range t.Fields(j) {
		if row++; row%step != 0 || t.Notation.IsMissing(cell) {
			continue
		}
		var words []string
		for word := range strings.FieldsFuncSeq(strings.ToLower(strings.Clone(cell)), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M) }) {
			if utf8.RuneCountInString(word) >= minLetters && strings.Trim(word, "abcdef") != "" || len(word) >= 2*minLetters {
				words, counts[word] = append(words, word), counts[word]+1
			}
		}
		sample = append(sample, words)
	}
	sharing := 0
	for _, words := range sample {
		for _, word := range words {
			if n := counts[word]; n >= minRepeats && (len(sample)-n)*strayRatio >= len(sample) {
				sharing++
				break
			}
		}
	}
	return sharing > 0 && sharing*minShare >= len(sample)
}
