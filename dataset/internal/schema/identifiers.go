package schema

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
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
	scans := maxIdentifierScans
	for j := range t.Profiles {
		p := &t.Profiles[j]
		whole, codes := p.Numbers() == t.Rows, p.Words.N > 0 && p.Spaces == 0
		if !whole && !codes || !mayIdentify(t, j) {
			continue
		}
		found, long := namedAsIndex(t, j), t.Rows >= raw.MinDistinctRows
		switch {
		case found || scans == 0:
		case namedAsIdentifier(t, j):
			scans, found = scans-1, t.AllDistinct(j)
		case long && codes && startsDistinct(t, j):
			scans, found = scans-1, t.AllDistinct(j) && !sharesWords(t, j)
		case long && whole && countsRows(firstFields(t, j)):
			scans, found = scans-1, countsRows(t.Fields(j))
		}
		if !found && scans > 0 && long && whole && isSerial(firstFields(t, j)) && sortedByClass(t.Labels) {
			scans, found = scans-1, isSerial(t.Fields(j))
		}
		if found {
			t.Identifiers = append(t.Identifiers, j)
		}
	}
}

// mayIdentify reports whether column j holds whole numbers or codes, and is not spoken for.
func mayIdentify(t *raw.Table, j int) bool {
	p, s := &t.Profiles[j], t.Surveys[j]
	if j == t.LabelColumn || p.Kind != 0 && p.Kind != raw.Ignored || len(t.Profiles) == 1 || t.Declared[j].Pattern != "" || p.Fractional || p.Words.N > 0 && p.Digits != p.Numbers() {
		return false
	}
	return s == nil || !holdsNumbers(s) || namedAsIdentifier(t, j) && s.Syntax() == literal.Amounts && !s.Fractional
}

func namedAsIndex(t *raw.Table, j int) bool {
	return t.Header != nil && (indexName.MatchString(t.Header[j]) || t.Header[j] == "" && j == 0)
}

func namedAsIdentifier(t *raw.Table, j int) bool {
	return namedAsIndex(t, j) || t.Header != nil && (idName.MatchString(t.Header[j]) || individualName.MatchString(t.Header[j]))
}

// IdentifierNotes says which columns were dropped or group the rows, and how to undo that.
// The option is the column of groups that the user gave, if any.
func IdentifierNotes(t *raw.Table, option string) (notes []string) {
	for _, j := range t.Identifiers {
		if t.Profiles[j].Kind == 0 && !slices.Contains(t.Groups, j) {
			notes = append(notes, fmt.Sprintf("Column %s was dropped as an index or identifier; %s to keep it.", diag.Quote(t.Names[j]), Advice(t, j, keepingOption(t, j))))
		}
	}
	for _, j := range t.Groups {
		const other = "; set Options.Group to another column if that groups them"
		switch together := "Rows with one value in column " + diag.Quote(t.Names[j]) + " are held out together"; {
		case option != "":
		case t.Profiles[j].Kind == raw.Ignored:
			notes = append(notes, together+", since it is a repeated identifier"+other+".")
		case slices.Contains(t.Identifiers, j):
			notes = append(notes, together+", and it was dropped as a repeated identifier"+other+", or "+Advice(t, j, "Categorical")+" if new rows have the same values.")
		default:
			notes = append(notes, together+", since they are near-copies"+other+", or "+Advice(t, j, "Numeric")+" if they are unrelated.")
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

// firstFields yields the first cells of column j, which every table keeps.
func firstFields(t *raw.Table, j int) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := 0; i < raw.MinDistinctRows && yield(t.Field(i, j)); i++ {
		}
	}
}

// countsRows is [literal.IsSequence] for the keys of the cells.
func countsRows(cells iter.Seq[string]) bool {
	var s literal.Sequence
	for cell := range cells {
		if !addKey(&s, cell) {
			return false
		}
	}
	return s.Long()
}

// isSerial reports whether the numbers in the cells rise at every step, or fall at every step.
func isSerial(cells iter.Seq[string]) bool {
	last, rises, falls := math.NaN(), true, true
	for cell := range cells {
		v, _ := literal.ParseAny(cell)
		if rises, falls, last = rises && !(v <= last), falls && !(v >= last), v; !rises && !falls {
			return false
		}
	}
	return true
}

// sortedByClass reports whether the label changes from row to row much less often than it would
// in a random order. A file that was sorted before a fifth of its labels went wrong still does.
func sortedByClass(labels *raw.Labels) bool {
	const maxShareOfChance = 0.75
	if labels == nil {
		return false
	}
	changes, sizes, rows := 0.0, make([]float64, len(labels.Distinct)), float64(len(labels.Codes))
	for i, code := range labels.Codes {
		if sizes[code]++; i > 0 && code != labels.Codes[i-1] {
			changes++
		}
	}
	chance := 0.0
	for _, n := range sizes {
		chance += n * (rows - n) / rows
	}
	return changes < maxShareOfChance*chance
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
