// Package disjoint joins rows into groups.
package disjoint

// Sets has, for each row, an earlier row of its group, or the row itself if it is the first.
type Sets []int

// Join makes one group of those of rows i and j.
func (s Sets) Join(i, j int) {
	a, b := s.first(i), s.first(j)
	s[max(a, b)] = min(a, b)
}

func (s Sets) first(row int) int {
	for s[row] != row {
		s[row] = s[s[row]]
		row = s[row]
	}
	return row
}

// Largest returns the number of rows in the largest group. Groups are numbered below len(group).
func Largest(group []int) (n int) {
	size := make([]int, len(group))
	for _, g := range group {
		size[g]++
		n = max(n, size[g])
	}
	return n
}
