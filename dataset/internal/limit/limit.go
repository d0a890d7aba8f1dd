// Package limit holds the sizes beyond which the readers refuse input.
package limit

import "fmt"

// Package dataset exports these, and says what each one bounds.
const (
	// Bytes bounds what is read in one piece and is no table: a file of labels, or
	// one example of an array.
	Bytes = 1 << 30
	// Rows, Fields, Columns and Classes bound what is allocated for each row,
	// column and class, which a file can call for at a byte or two apiece.
	Rows    = 1 << 24
	Fields  = 1 << 20
	Columns = 1 << 24
	Classes = 1 << 16
	// Index is what a uint32 holds.
	Index = 1<<32 - 1
	// LineBytes leaves 64 bytes for each of Fields cells, and stops a file
	// without line ends early. TextBytes is the same, since a text is a row.
	LineBytes = 64 << 20
	TextBytes = 64 << 20
	// Expansion lies between the ratio of real data, about 5 for MNIST, and that
	// of a decompression bomb, about 1,000. Beyond it the output must fit in memory.
	// Output below the grace does no harm at any ratio.
	Expansion      = 200
	ExpansionGrace = 16 << 20
)

// The errors for the limits that several formats share.
var (
	ErrTooLarge    = fmt.Errorf("the file holds more than the limit of %d bytes", Bytes)
	ErrTooManyRows = fmt.Errorf("the file has more than the limit of %d rows", Rows)
)
