package dataset

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A kind is the way in which a column becomes features.
type kind uint8

const (
	numericKind kind = iota + 1
	categoricalKind
	textKind
	ignoredKind
)

// A profile counts what the cells of a CSV column hold. The decimal mark is not
// known until all are seen, so numbers are counted under both.
type profile struct {
	digits     int   // cells of digits only
	empty      int   // cells with nothing at all
	point      tally // numbers only if the decimal mark is a point
	comma      tally // only if it is a comma
	either     tally // numbers under both marks, but not the same: 1,234 and 1.234
	both       int   // the other numbers, such as −5
	words      tally // neither numbers nor missing
	spaces     int   // the blanks inside those
	dressed    int   // those that are numbers with a unit or a currency
	fractional bool  // some number, with a unit or not, is not whole
	kind       kind  // 0 unless an option or dropIdentifiers has settled it
}

// A tally counts cells and remembers the row of the first.
type tally struct{ n, first int }

func (t *tally) add(row int) {
	if t.n++; t.n == 1 {
		t.first = row
	}
}

func (p *profile) add(text string, row int, s spelling) {
	if _, ok := parseDigits(text); ok && len(s.markers) == 0 {
		p.digits++
		return
	}
	if text == "" {
		p.empty++
	}
	if s.missing(text) {
		return
	}
	v, point := parseNumber(text, false)
	w, comma := v, false
	// A point divides thousands only before three digits, which spares most
	// numbers a second reading.
	if i := strings.IndexByte(text, '.'); !point || i < 0 || len(text)-i == 4 || text[len(text)-1] > '9' {
		w, comma = parseNumber(text, true)
	}
	p.fractional = p.fractional || v != math.Trunc(v) || w != math.Trunc(w)
	switch {
	case point && comma && v == w:
		p.both++
	case point && comma:
		p.either.add(row)
	case point:
		p.point.add(row)
	case comma:
		p.comma.add(row)
	default:
		p.words.add(row)
		p.spaces += strings.Count(text, " ") + strings.Count(text, "\n")
		if v, ok := dressedNumber(text); ok {
			p.dressed++
			p.fractional = p.fractional || v != math.Trunc(v)
		}
	}
}

// numbers counts the cells that are numbers under some decimal mark.
func (p *profile) numbers() int { return p.digits + p.both + p.either.n + p.point.n + p.comma.n }

// chooseDecimal settles the decimal mark by the numbers that allow only one.
func (t *Table) chooseDecimal(delimiter byte, mark string) error {
	points, commas, unsure := 0, 0, -1
	for j, p := range t.profiles {
		if j == t.label || p.kind > numericKind || p.numbers() < p.words.n {
			continue
		}
		points, commas = points+p.point.n, commas+p.comma.n
		if p.either.n > 0 && unsure < 0 {
			unsure = j
		}
	}
	t.spelling.comma = mark == "," || mark == "" && commas > points
	switch {
	case mark != "":
	case t.spelling.comma:
		t.note("The decimal mark is a comma.")
	case points == 0 && unsure >= 0:
		row := t.profiles[unsure].either.first
		value := t.store.(*csvStore).cell(row, unsure)
		// Where the decimal mark is a comma, files are divided by semicolons or tabs.
		if hasComma := strings.Contains(value, ","); delimiter == ';' || hasComma && delimiter != ',' {
			return ambiguous(t.Line(row), fmt.Sprintf("column %s: the mark in %s could divide thousands or decimals", quote(t.names[unsure]), quote(value)),
				"Decimal", `to the decimal mark, "." or ","`)
		} else if hasComma {
			t.note(fmt.Sprintf("The comma in numbers such as %s divides thousands.", quote(value)))
		}
	}
	return nil
}

// findColumn returns the column that the user means by a name or a number, or −1.
func (t *Table) findColumn(name string) int {
	if j := matchNames([]string{strings.TrimSpace(name)}, t.names)[0]; j >= 0 {
		return j
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(t.names) {
		return n - 1
	}
	return -1
}

type noColumnError struct{ error }

func (t *Table) noColumn(name string) error {
	return noColumnError{fmt.Errorf("there is no column %s; the %d columns are %s", quote(name), len(t.names), shorten(strings.Join(t.names, ", "), 200))}
}

// applyKinds records the kinds that the options give. A column that is absent
// matters only if an encoder is learnt from this table, for the same options
// may well serve a later file that lacks an ignored column.
func (t *Table) applyKinds(o Options) {
	for k, names := range [][]string{numericKind: o.Numeric, categoricalKind: o.Categorical, textKind: o.Text, ignoredKind: o.Ignore} {
		for _, name := range names {
			switch j := t.findColumn(name); {
			case j < 0:
				t.badOption = t.noColumn(name)
			case t.profiles[j].kind != 0 && t.profiles[j].kind != kind(k):
				t.badOption = fmt.Errorf("the options give the column %s two kinds", quote(name))
			default:
				t.profiles[j].kind = kind(k)
			}
		}
	}
}

var (
	indexName = regexp.MustCompile(`^(?i:id|unnamed: \d+(\.\d+)?|#)$`)
	idName    = regexp.MustCompile(`^(?i:|index|idx|row|rownames|row.?(id|num|number)|no\.?|uuid|guid|key|id[ _.-].*|.*[ _.-]id)$|[a-z](Id|ID)$`)
)

// minDistinctRows is how many rows it takes before distinct values, in a column
// whose name says nothing, are more than chance.
const minDistinctRows = 20

// dropIdentifiers ignores columns that number or name the rows. They predict
// nothing for new rows, and in a file sorted by class they give the label away.
func (t *Table) dropIdentifiers(c *csvStore, header []string) {
	// Each look at a column's values splits the whole file, so the looks are few.
	looks := 16
	for j := range t.profiles {
		p := &t.profiles[j]
		whole, tokens := p.numbers() == t.rows && !p.fractional, p.words.n > p.dressed && p.words.n+p.digits == t.rows && p.spaces == 0
		if j == t.label || p.kind != 0 || !whole && !tokens || len(t.profiles) == 1 {
			continue
		}
		named := header != nil && idName.MatchString(header[j]) && (header[j] != "" || j == 0)
		drop := header != nil && (indexName.MatchString(header[j]) || header[j] == "" && j == 0)
		long := t.rows >= minDistinctRows
		if !drop && looks > 0 && (named || long && (tokens && p.words.n > p.digits || j == 0) && c.startsDistinct(j)) {
			looks--
			cells := c.column(j)
			if named || tokens {
				drop = len(slices.Compact(slices.Sorted(slices.Values(cells)))) == t.rows
			} else {
				for i, cell := range cells {
					cells[i] = valueKey(cell)
				}
				drop = countsUp(cells)
			}
		}
		if drop {
			p.kind = ignoredKind
			t.note(fmt.Sprintf("Column %s was dropped as an index or identifier.", quote(t.names[j])))
		}
	}
}

func (c *csvStore) startsDistinct(j int) bool {
	seen := map[string]bool{}
	for i := range minDistinctRows {
		if seen[c.cell(i, j)] = true; len(seen) <= i {
			return false
		}
	}
	return true
}

// matchNames returns the place in have of each wanted name, or −1. Names match
// as written, or else but for case and spacing, or else but for punctuation too.
// A looser match counts only if it is the only one.
func matchNames(want, have []string) []int {
	found, taken := slices.Repeat([]int{-1}, len(want)), make([]bool, len(have))
	for _, key := range []func(string) string{func(s string) string { return s }, fold, lettersAndDigits} {
		if !slices.Contains(found, -1) {
			break
		}
		places, claims := map[string]int{}, map[string]int{}
		for j, name := range have {
			if !taken[j] {
				if _, repeated := places[key(name)]; repeated {
					j = -1
				}
				places[key(name)] = j
			}
		}
		for k, name := range want {
			if found[k] < 0 {
				claims[key(name)]++
			}
		}
		for k, name := range want {
			if j, ok := places[key(name)]; ok && j >= 0 && found[k] < 0 && claims[key(name)] == 1 {
				found[k], taken[j] = j, true
			}
		}
	}
	return found
}

func lettersAndDigits(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.IsPunct(r) && r != '%' && r != '#' {
			return -1
		}
		return r
	}, fold(name))
}
