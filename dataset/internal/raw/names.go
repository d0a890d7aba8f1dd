package raw

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// A Naming is the way in which the columns of a table are identified.
type Naming uint8

// Saved encoders hold these numbers.
const (
	ByName     Naming = iota
	ByPosition        // the names are only numbers from 1
	ByIndex           // LIBSVM: a column that is absent holds zeros
)

// NumberedNames returns the names of n columns that have none: 1, 2 and so on.
func NumberedNames(n int) []string {
	names := make([]string, n)
	for j := range names {
		names[j] = strconv.Itoa(j + 1)
	}
	return names
}

// FindColumn returns the column that the user means by a name or a number, or −1.
func (t *Table) FindColumn(name string) int {
	if j := MatchNames([]string{strings.TrimSpace(name)}, t.Names)[0]; j >= 0 {
		return j
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(t.Names) {
		return n - 1
	}
	return -1
}

// A NoColumnError reports a column that a table lacks.
type NoColumnError struct{ error }

// NoColumn returns a [NoColumnError] that lists the columns of t.
func (t *Table) NoColumn(name string) error {
	return NoColumnError{fmt.Errorf("there is no column %s; the %d columns are %s", diag.Quote(name), len(t.Names), diag.Shorten(strings.Join(t.Names, ", "), diag.ListLength))}
}

// MatchNames returns the place in have of each wanted name, or −1. Names match
// as written, or else but for case and spacing, or else but for punctuation too.
// A looser match counts only if it is the only one.
func MatchNames(want, have []string) []int {
	found, taken := slices.Repeat([]int{-1}, len(want)), make([]bool, len(have))
	for _, key := range []func(string) string{func(s string) string { return s }, literal.Fold, lettersAndDigits} {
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
	}, literal.Fold(name))
}

// UniqueNames gives an unnamed column its number, and numbers repeated names.
func UniqueNames(header []string) []string {
	names, taken, repeats := make([]string, len(header)), map[string]bool{}, map[string]int{}
	for j, name := range header {
		if name == "" {
			name = "column " + strconv.Itoa(j+1)
		}
		// Letter case tells names apart here, as in t for time and T for temperature.
		for names[j] = name; taken[names[j]]; {
			repeats[name]++
			names[j] = fmt.Sprintf("%s (%d)", name, repeats[name]+1)
		}
		taken[names[j]] = true
	}
	return names
}
