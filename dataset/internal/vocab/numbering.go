package vocab

import "strings"

// A Numbering numbers distinct strings from 0, in the order of first use. The zero value is
// ready to use.
type Numbering struct {
	All     []string // copies, by number
	numbers map[string]int
}

// Add returns the number of s.
func (n *Numbering) Add(s string) int {
	k, ok := n.numbers[s]
	if !ok {
		if n.numbers == nil {
			n.numbers = map[string]int{}
		}
		k, s = len(n.All), strings.Clone(s)
		n.All, n.numbers[s] = append(n.All, s), k
	}
	return k
}

// Copy returns the one copy that n holds of s.
func (n *Numbering) Copy(s string) string {
	k := n.Add(s)
	return n.All[k]
}
