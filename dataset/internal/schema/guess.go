package schema

import (
	"regexp"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// outcomeName matches names that labels often have, and features now and then.
var outcomeName = regexp.MustCompile(`^(survived|churn(ed)?|exited|attrition|outcome|species|diagnosis|sentiment|(is[ _]?)?(fraud|spam)|.*[ _.-](label|target)|(label|target)[ _.-].*)$`)

const (
	// maxLikelyClasses is the most classes that make a column a likely one for labels.
	maxLikelyClasses = 100
	// maxRivalColumns bounds the columns that are searched, since each takes a pass over the rows.
	maxRivalColumns = 16
)

// outcomeColumn returns the first column with the name of an outcome that holds classes, or −1.
func outcomeColumn(t *raw.Table) int {
	for j, name := range t.Header[:min(len(t.Header), len(t.Names))] {
		if outcomeName.MatchString(literal.Fold(name)) && holdsClasses(t, j) {
			return j
		}
	}
	return -1
}

// rivalColumn returns a column that could as well hold the labels as the one that was
// taken, or −1. If that one failed, any column of classes will do, and words come first.
func rivalColumn(t *raw.Table, guessed, failed bool) int {
	taken, last := t.LabelColumn, len(t.Names)-1
	words := func(j int) bool { return t.Profiles[j].Words.N > 0 }
	if !guessed && !failed && (taken == 0 || taken == last) {
		return -1
	}
	if j := outcomeColumn(t); j >= 0 {
		if j == taken {
			return -1
		}
		return j
	}
	switch {
	case taken != last && holdsClasses(t, last):
		return last
	case taken != 0 && (failed || words(0) && !words(taken) && classesIn(t, taken) != 2) && holdsClasses(t, 0):
		return 0
	}
	found := -1
	for j := 0; failed && j < min(last, maxRivalColumns); j++ {
		if j != taken && (found < 0 || words(j) && !words(found)) && holdsClasses(t, j) {
			found = j
		}
	}
	return found
}

func holdsClasses(t *raw.Table, j int) bool { return classesIn(t, j) > 1 }

// classesIn counts the values of column j, if they are few and repeat and no option gives it a kind.
func classesIn(t *raw.Table, j int) int {
	if p := &t.Profiles[j]; p.Kind != 0 || p.Fractional || 2*(p.Numbers()+p.Words.N) <= t.Rows {
		return 0
	}
	seen := map[string]bool{}
	for cell := range t.Fields(j) {
		if !seen[cell] && !t.Notation.IsMissing(cell) {
			if seen[strings.Clone(cell)] = true; len(seen) > min(t.Rows/2, maxLikelyClasses) {
				return 0
			}
		}
	}
	return len(seen)
}
