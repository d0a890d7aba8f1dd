package sparse

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Each row takes memory, so the entries of a file have to back the rows that it claims.
const (
	freeRows     = 1 << 20
	rowsPerEntry = 100
)

// maxLineBytes is far above the format's 1,024, which writers pass in comments.
const maxLineBytes = 1 << 20

// ReadMatrixMarket reads a matrix in NIST's Matrix Market format: coordinate or array; real,
// integer or pattern; general, symmetric or skew-symmetric. A pattern's entries are 1, a
// symmetric matrix gets both triangles, and repeated entries are summed. The zeros of an
// array are not stored.
//
// Memory follows the entries that are there, not the sizes that the header claims, so a
// matrix is refused if it has more than 2²⁰ rows and 100 more for each entry. Errors name
// the line.
func ReadMatrixMarket(r io.Reader) (*CSR, error) {
	m := market{lines: bufio.NewScanner(r)}
	m.lines.Buffer(nil, maxLineBytes)
	err := m.read()
	// A failure of r can cut a line short, and is then the cause of any other.
	if err = cmp.Or(m.lines.Err(), err); err != nil {
		return nil, fmt.Errorf("sparse: line %d: %w", m.line, err)
	}
	return FromTriplets(m.rows, m.cols, m.i, m.j, m.v)
}

// A market is a Matrix Market file that is being read.
type market struct {
	lines  *bufio.Scanner
	line   int
	fields []string

	array, pattern bool
	mirror         float64 // the factor from an entry to its transpose, or 0
	rows, cols     int

	i, j []int
	v    []float64
}

// next moves to the next line that is not blank, nor a comment unless those are wanted.
func (m *market) next(comments bool) bool {
	for m.line++; m.lines.Scan(); m.line++ {
		m.fields = slices.AppendSeq(m.fields[:0], strings.FieldsSeq(strings.TrimPrefix(m.lines.Text(), "\ufeff")))
		if len(m.fields) > 0 && (comments || m.fields[0][0] != '%') {
			return true
		}
	}
	return false
}

func (m *market) read() error {
	if err := m.readBanner(); err != nil {
		return err
	}
	entries, err := m.readSize()
	if err != nil {
		return err
	}
	sizeLine := m.line
	// An array lists its columns in turn, from the diagonal down if it is symmetric.
	row, col := m.top(0), 0
	for k := range entries {
		if !m.next(false) {
			return fmt.Errorf("the file ends after %d of its %d entries", k, entries)
		}
		if err := m.readEntry(row, col); err != nil {
			return err
		}
		if row++; row == m.rows {
			row, col = m.top(col+1), col+1
		}
	}
	if m.next(false) {
		return fmt.Errorf("the file goes on after its %d entries", entries)
	}
	if int64(m.rows) > freeRows+rowsPerEntry*entries {
		m.line = sizeLine
		return fmt.Errorf("%d rows are too many for %d entries", m.rows, entries)
	}
	return nil
}

// top returns the first row that an array lists of a column.
func (m *market) top(col int) int {
	switch m.mirror {
	case 1:
		return col
	case -1:
		return col + 1
	}
	return 0
}

func (m *market) readBanner() error {
	if !m.next(true) || len(m.fields) != 5 || !strings.EqualFold(strings.TrimLeft(m.fields[0], "%"), "MatrixMarket") {
		return errors.New(`want a banner such as "%%MatrixMarket matrix coordinate real general"`)
	}
	for k, allowed := range [][]string{{"matrix"}, {"coordinate", "array"}, {"real", "double", "integer", "unsigned-integer", "pattern"}, {"general", "symmetric", "skew-symmetric", "hermitian"}} {
		if m.fields[k+1] = strings.ToLower(m.fields[k+1]); !slices.Contains(allowed, m.fields[k+1]) {
			return fmt.Errorf("the banner has %.40q; want %s", m.fields[k+1], strings.Join(allowed, " or "))
		}
	}
	m.array, m.pattern = m.fields[2] == "array", m.fields[3] == "pattern"
	m.mirror = map[string]float64{"symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[m.fields[4]]
	if m.array && m.pattern {
		return errors.New("an array cannot be a pattern")
	}
	return nil
}

// readSize returns the number of entries that the file lists.
func (m *market) readSize() (entries int64, err error) {
	names := []string{"rows", "columns", "entries"}
	if m.array {
		names = names[:2]
	}
	if !m.next(false) || len(m.fields) != len(names) {
		return 0, fmt.Errorf("want a line with the numbers of %s", strings.Join(names, ", "))
	}
	var sizes [3]int64
	for k, name := range names {
		if sizes[k], err = strconv.ParseInt(m.fields[k], 10, 56); err != nil || sizes[k] < 0 || k < 2 && sizes[k] > maxDim {
			return 0, fmt.Errorf("%.40q is not a possible number of %s", m.fields[k], name)
		}
	}
	switch m.rows, m.cols = int(sizes[0]), int(sizes[1]); {
	case m.mirror != 0 && m.rows != m.cols:
		return 0, fmt.Errorf("a matrix of %d × %d cannot be symmetric", m.rows, m.cols)
	case !m.array:
		return sizes[2], nil
	case m.mirror != 0:
		return sizes[0] * (sizes[0] + int64(m.mirror)) / 2, nil
	}
	return sizes[0] * sizes[1], nil
}

// fortranExponent turns 1.5D+02 into what strconv reads.
var fortranExponent = strings.NewReplacer("D", "e", "d", "e")

// readEntry adds the entry on the current line, which in an array is at (i, j).
func (m *market) readEntry(i, j int) (err error) {
	want, v := 3, 1.0
	if m.array {
		want = 1
	} else if m.pattern {
		want = 2
	}
	if len(m.fields) != want {
		return fmt.Errorf("the entry has %d fields; want %d", len(m.fields), want)
	}
	if !m.array {
		var rowErr, colErr error
		i, rowErr = parseIndex("row", m.fields[0], m.rows)
		j, colErr = parseIndex("column", m.fields[1], m.cols)
		if err := cmp.Or(rowErr, colErr); err != nil {
			return err
		}
	}
	if text := m.fields[want-1]; !m.pattern {
		if v, err = strconv.ParseFloat(fortranExponent.Replace(text), 64); err != nil || strings.ContainsAny(text, "xX") {
			return fmt.Errorf("%.40q is not a decimal number that a float64 holds", text)
		}
	}
	switch {
	case m.mirror < 0 && i == j && v != 0:
		return errors.New("a skew-symmetric matrix has zeros on its diagonal")
	case m.array && v == 0:
		return nil
	}
	if m.i, m.j, m.v = append(m.i, i), append(m.j, j), append(m.v, v); m.mirror != 0 && i != j {
		m.i, m.j, m.v = append(m.i, j), append(m.j, i), append(m.v, m.mirror*v)
	}
	return nil
}

// parseIndex turns an index from 1 into one from 0.
func parseIndex(name, text string, size int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > size {
		return 0, fmt.Errorf("the %s %.40q is not a whole number from 1 to %d", name, text, size)
	}
	return n - 1, nil
}
