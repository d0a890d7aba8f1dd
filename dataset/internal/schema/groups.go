package schema

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/internal/disjoint"
)

var (
	// individualName matches what is measured several times, and is another one in new rows.
	individualName = regexp.MustCompile(`(?i)^(patient|subject|participant|person|individual|respondent|user|customer|client|account|member|employee|student|speaker|household|family|animal)[ _.-]?(id|no\.?|nbr|num|number|code|key|name|#)?$`)
	// categoryName matches what a database numbers, and new rows have again.
	categoryName = regexp.MustCompile(`(?i)(categor|class|type|kind|status|brand|product|item|store|shop|branch|department|dept|channel|region|country|state|city|town|district|zip|postal)`)
)

const (
	// minGroups are more than the folds of a cross-validation.
	minGroups = 6
	// maxGroupShare is the most of the rows that one group may have if folds are to be cut.
	maxGroupShare = 1.0 / 3
	// endColumns at each end of a wide table are searched for near-copies.
	endColumns = 16
	// maxCandidates bounds the search among the other columns, where only names count.
	maxCandidates = 64
	// nearCopies is the greatest [sample.contrast] of an identifier. Rows that are 2.5 times as
	// far from others as from their own give about this.
	nearCopies = 0.35
	// clustered is the greatest contrast, within classes, of one that has another sign too. It
	// stands for 1.5 times as far.
	clustered = 0.43
	// fewRuns of adjacent rows, for the mean value, suggest that later rows will not have it again.
	fewRuns = 4
)

// findGroups lists the identifiers that repeat, which are known by their names, or by rows
// that are near-copies where they have one value.
func findGroups(t *raw.Table) {
	var measured, candidates []int
	for j, p := range t.Profiles {
		if j == t.LabelColumn {
			continue
		}
		atEnd := j < endColumns || j >= len(t.Profiles)-endColumns
		if atEnd && p.Kind != raw.Ignored && !slices.Contains(t.Identifiers, j) {
			measured = append(measured, j)
		}
		searched := atEnd || len(candidates) < maxCandidates && namedAsIdentifier(t, j)
		if searched && p.Spaces <= p.Words.N && mayIdentify(t, j) && !namesRows(t, j) {
			candidates = append(candidates, j)
		}
	}
	if len(candidates) == 0 {
		return
	}
	s, contrasts := newSample(t, slices.Concat(measured, candidates)), map[int]float64{}
	candidates = slices.DeleteFunc(candidates, func(j int) bool {
		rows := s.rowsByValue(j)
		contrasts[j] = s.contrast(j, rows, measured, false)
		many, keyed := len(rows) >= raw.MinDistinctRows && len(rows)*len(rows) >= t.Rows, namedAsIdentifier(t, j)
		switch {
		case contrasts[j] <= nearCopies, namesIndividuals(t, j) && len(rows) >= minGroups:
			return false
		case !many || t.Header != nil && categoryName.MatchString(t.Header[j]):
			return true
		case (keyed || s.oneClassEach(rows)) && s.contrast(j, rows, measured, true) <= clustered:
			return false
		}
		return !keyed || recurs(Groups([]*raw.Table{t}, []int{j}))
	})
	doubt := func(j int) float64 {
		switch {
		case mayBeQuantity(t, j):
			return 2 + contrasts[j]
		case contrasts[j] > nearCopies && !individualName.MatchString(t.Names[j]):
			return 1 + contrasts[j]
		}
		return contrasts[j]
	}
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(doubt(a), doubt(b)) })
	for _, j := range candidates {
		if mayBeQuantity(t, j) && len(t.Groups) > 0 {
			break
		}
		// Identifiers that cross, as users and films do, would join all the rows.
		if n := disjoint.Largest(Groups([]*raw.Table{t}, append(slices.Clip(t.Groups), j))); n < 2 || float64(n) > maxGroupShare*float64(t.Rows) {
			continue
		}
		staysFeature := mayBeQuantity(t, j) && s.isQuantity(t, s.rowsByValue(j))
		if t.Groups = append(t.Groups, j); !staysFeature && !slices.Contains(t.Identifiers, j) {
			t.Identifiers = append(t.Identifiers, j)
		}
	}
}

// namesRows reports whether column j is an identifier that never repeats. An index is one by its
// name alone, so its cells are yet to be compared.
func namesRows(t *raw.Table, j int) bool {
	return slices.Contains(t.Identifiers, j) && (!namedAsIndex(t, j) || isSerial(t.Fields(j)) || t.AllDistinct(j))
}

// namesIndividuals reports whether the name of column j is that of an index or an individual.
// A bare name such as subject may be a category's, so most of its words must have digits.
func namesIndividuals(t *raw.Table, j int) bool {
	p := &t.Profiles[j]
	return namedAsIndex(t, j) || t.Header != nil && individualName.MatchString(t.Header[j]) && (2*p.Numerals >= p.Words.N || idName.MatchString(t.Header[j]))
}

// recurs reports whether the groups keep coming back through the file, as the values of a foreign key do.
func recurs(groups []int) bool {
	runs := 1
	for i := 1; i < len(groups); i++ {
		if groups[i] != groups[i-1] {
			runs++
		}
	}
	return runs > fewRuns*(1+slices.Max(groups))
}

// mayBeQuantity reports whether column j could be a salary as well as a code.
func mayBeQuantity(t *raw.Table, j int) bool {
	return t.Profiles[j].Words.N == 0 && !namedAsIdentifier(t, j)
}

// useGroupOption makes the named column the only one that groups the rows.
func useGroupOption(t *raw.Table, name string) {
	switch j := t.FindColumn(name); {
	case j < 0:
		t.Groups = nil
	case j == t.LabelColumn:
		t.Groups, t.OptionErr = nil, fmt.Errorf("the column %s holds the labels, so it cannot group the rows", diag.Quote(name))
	default:
		if t.Groups = []int{j}; !slices.Contains(t.Identifiers, j) {
			t.Identifiers = append(t.Identifiers, j)
		}
	}
}

// Groups numbers the rows of the tables in turn, from 0 in the order of first use. Rows have one
// number if they share a value in any of the given columns of the first table, or are linked by
// rows that do.
func Groups(tables []*raw.Table, columns []int) []int {
	var earlier disjoint.Sets
	for _, t := range tables {
		for range t.Rows {
			earlier = append(earlier, len(earlier))
		}
	}
	for _, column := range columns {
		rowOf, start := map[string]int{}, 0
		for _, t := range tables {
			row, j := start, sameColumn(tables[0], column, t)
			if start += t.Rows; j < 0 {
				continue
			}
			for cell := range t.Fields(j) {
				key := literal.Key(cell)
				switch other, seen := rowOf[key]; {
				case t.Notation.IsMissing(cell):
				case seen:
					earlier.Join(row, other)
				default:
					rowOf[strings.Clone(key)] = row
				}
				row++
			}
		}
	}
	groups, n := make([]int, len(earlier)), 0
	for row, other := range earlier {
		if groups[row] = groups[other]; other == row {
			groups[row], n = n, n+1
		}
	}
	return groups
}

// sameColumn returns the column of t that is column j of first, or −1.
func sameColumn(first *raw.Table, j int, t *raw.Table) int {
	switch {
	case !t.Delimited:
		return -1
	case first.Naming == raw.ByName && t.Naming == raw.ByName:
		return raw.MatchNames(first.Names, t.Names)[j]
	case len(t.Names) == len(first.Names):
		return j
	}
	return -1
}
