package schema

import (
	"fmt"
	"regexp"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

var (
	indexName = regexp.MustCompile(`^(?i:id|unnamed: \d+(\.\d+)?|#)$`)
	idName    = regexp.MustCompile(`^(?i:|index|idx|row|rownames|row.?(id|num|number)|no\.?|uuid|guid|key|id[ _.-].*|.*[ _.-]id)$|[a-z](Id|ID)$`)
)

// maxIdentifierScans bounds the columns whose values are all compared, since
// each takes a pass over the whole file.
const maxIdentifierScans = 16

// dropIdentifiers ignores columns that number or name the rows. They predict
// nothing for new rows, and in a file sorted by class they give the label away.
func dropIdentifiers(t *raw.Table) {
	header, scans := t.Header, maxIdentifierScans
	for j := range t.Profiles {
		p := &t.Profiles[j]
		whole, tokens := p.Numbers() == t.Rows && !p.Fractional, p.Words.N > p.Quantities && p.Words.N+p.Digits == t.Rows && p.Spaces == 0
		if j == t.LabelColumn || p.Kind != 0 || !whole && !tokens || len(t.Profiles) == 1 {
			continue
		}
		named := header != nil && idName.MatchString(header[j]) && (header[j] != "" || j == 0)
		drop := header != nil && (indexName.MatchString(header[j]) || header[j] == "" && j == 0)
		long := t.Rows >= raw.MinDistinctRows
		if !drop && scans > 0 && (named || long && (tokens && p.Words.N > p.Digits || j == 0) && startsDistinct(t, j)) {
			scans--
			if named || tokens {
				drop = t.AllDistinct(j)
			} else {
				drop = countsRows(t, j)
			}
		}
		if drop {
			p.Kind = raw.Ignored
			t.Note(fmt.Sprintf("Column %s was dropped as an index or identifier.", diag.Quote(t.Names[j])))
		}
	}
}

// countsRows is [literal.IsSequence] for the keys of column j.
func countsRows(t *raw.Table, j int) bool {
	var s literal.Sequence
	for cell := range t.Fields(j) {
		if _, plain := literal.ParseDigits(cell); !plain {
			cell = literal.Key(cell)
		}
		if !s.Add(cell) {
			return false
		}
	}
	return s.Long()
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
