package raw

import (
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// Classes finds the class that a label names, however it is spelt. The zero value has none.
type Classes struct {
	Names  []string
	byName map[string]int
	byKey  map[string][]int
}

// Add appends a class.
func (c *Classes) Add(name string) {
	if c.byKey == nil {
		c.byName, c.byKey = map[string]int{}, map[string][]int{}
	}
	key := literal.Key(name)
	c.byName[name] = len(c.Names)
	c.byKey[key], c.Names = append(c.byKey[key], len(c.Names)), append(c.Names, name)
}

// Find returns the class of a label of t, or −1. That is the one with its name, or else the only
// one that is like it, in the strictest sense that leaves one.
func (c *Classes) Find(t *Table, label string) int {
	if found, ok := c.byName[label]; ok {
		return found
	}
	if t.isExact(label) {
		return -1
	}
	for _, form := range []func(string) string{literal.Spelling, casedKey, literal.Key} {
		if found := c.only(label, form); found >= 0 {
			return found
		}
	}
	return -1
}

func casedKey(label string) string { return string(literal.AppendCasedKey(nil, label)) }

// only returns the class that has the same form as a label, or −1 unless there is just one.
func (c *Classes) only(label string, form func(string) string) int {
	found, want := -1, form(label)
	for _, class := range c.byKey[literal.Key(label)] {
		switch {
		case form(c.Names[class]) != want:
		case found >= 0:
			return -1
		default:
			found = class
		}
	}
	return found
}

// AddLabels adds the classes that the labels of t call for. Spellings that are each common
// stay apart, unless an earlier table has shown how that class is written.
func (c *Classes) AddLabels(t *Table) {
	known := len(c.Names)
	for _, label := range t.Labels.commonSpellings() {
		if alike := c.byKey[literal.Key(label)]; len(alike) == 0 || alike[0] >= known {
			c.Add(strings.Clone(label))
		}
	}
	for _, label := range t.Labels.Distinct {
		if c.Find(t, label) < 0 {
			c.Add(strings.Clone(label))
		}
	}
}

// commonSpellings returns the first label with each spelling that is common beside another
// common one of the same key. A slip of the hand is in fewer rows than two more than a tenth.
func (l *Labels) commonSpellings() (common []string) {
	const minRows, share = 2, 10
	uses := make([]int, len(l.Distinct))
	for _, code := range l.Codes {
		uses[code]++
	}
	ofKey, ofSpelling, rivals := map[string]int{}, map[string]int{}, map[string]int{}
	for k, label := range l.Distinct {
		ofKey[literal.Key(label)] += uses[k]
		ofSpelling[literal.Spelling(label)] += uses[k]
	}
	for _, label := range l.Distinct {
		if key, spelling := literal.Key(label), literal.Spelling(label); ofSpelling[spelling] >= minRows+ofKey[key]/share {
			common, rivals[key], ofSpelling[spelling] = append(common, label), rivals[key]+1, 0
		}
	}
	return slices.DeleteFunc(common, func(label string) bool { return rivals[literal.Key(label)] < 2 })
}

// isExact reports whether a label of t may be no respelling of another.
func (t *Table) isExact(label string) bool {
	return t.ExactLabels || t.Declared[t.LabelColumn].Twins[label]
}
