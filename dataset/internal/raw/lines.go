package raw

import (
	"cmp"
	"slices"
)

// Lines maps the rows of a block to the lines of its file. It stores only the rows that
// do not follow on the next line.
type Lines struct {
	// Base is added to every line, so that a piece can be parsed before its place is known.
	Base  int
	jumps []jump
}

type jump struct{ row, ahead int } // from row on, line = row + ahead

// Add gives the line of the next row.
func (l *Lines) Add(row, line int) {
	if n := len(l.jumps); n == 0 || l.jumps[n-1].ahead != line-row {
		l.jumps = append(l.jumps, jump{row, line - row})
	}
}

// Line returns the line of a row.
func (l *Lines) Line(row int) int {
	k, _ := slices.BinarySearchFunc(l.jumps, row+1, func(j jump, row int) int { return cmp.Compare(j.row, row) })
	return l.Base + row + l.jumps[k-1].ahead
}

// Bytes returns the memory that l takes.
func (l *Lines) Bytes() int { return 16 * cap(l.jumps) }
