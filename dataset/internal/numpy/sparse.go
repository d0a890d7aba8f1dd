package numpy

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/libsvm"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/internal/memory"
)

// sparseArrays are those that scipy.sparse.save_npz writes.
var sparseArrays = []string{"format", "shape", "data", "indices", "indptr", "row", "col", "_is_array"}

const (
	// maxNamedColumns is the width up to which a matrix is a table as a dense array is, so
	// that files must agree in width. A wider one has the columns in use, as LIBSVM files do,
	// for nothing in the file backs its claim.
	maxNamedColumns = 1 << 18
	// freeRows may be claimed with no entries to back them.
	freeRows = 1 << 16
	// entryBytes is what an entry takes while it is sorted by row, and then in a block.
	entryBytes = 16 + 16 + 12
)

// A matrix is a sparse matrix that is being read.
type matrix struct {
	*Decoder
	archive    archive
	format     string
	rows, cols int
	data       *vector
	err        error // the first

	// The unfinished block, and the rows before it.
	ends, indices []uint32
	values        []float64
	first         int
}

type entry struct {
	row, column uint32
	value       float64
}

func (d *Decoder) openSparse(a archive) (*matrix, error) {
	m := &matrix{Decoder: d, archive: a, format: "csr"}
	if a.has("format") {
		h, src, err := a.open("format", decodeVector)
		if err != nil {
			return nil, err
		}
		if m.format = ""; h.Rows == 1 {
			if err := h.ReadData(src, d.MaxMemory); err != nil {
				return nil, arrayError("format", err)
			}
			m.format, _ = h.Label(0) // what is no text is no format
		}
	} else if !a.has("indptr") {
		m.format = "coo"
	}
	if !slices.Contains([]string{"csr", "csc", "coo"}, m.format) {
		return nil, &stream.Unsupported{Format: "a sparse matrix in the format " + diag.Quote(m.format), Command: stream.Python("scipy.sparse as s", "s.save_npz('converted.npz', s.load_npz(sys.argv[1]).tocsr())")}
	}
	shape := m.vector("shape", 2)
	m.rows, m.cols = shape.index(1, limit.Rows), shape.index(1, min(limit.Index, math.MaxInt-1))
	m.data = m.vector("data", -1)
	if entries := m.data.header.Rows; m.err == nil && (m.rows-freeRows)/limit.Expansion > entries {
		m.err = fmt.Errorf("it claims %d rows, but has only %d entries", m.rows, entries)
	}
	return m, m.err
}

// decode passes on the rows: those of CSR as they are read, and others once all are.
func (m *matrix) decode(emit func(raw.Block) error) error {
	if err := cmp.Or(m.checkLabels(m.rows), m.Claim(m.rows, m.cols)); err != nil {
		return err
	}
	m.byIndex = m.cols > maxNamedColumns
	n := m.data.header.Rows
	if m.format != "csr" || m.Held {
		need := float64(n) * entryBytes
		if m.format == "csr" {
			need = float64(n) * 12
		}
		if err := memory.Check(fmt.Sprintf("the matrix of %d entries that the header claims", n), need, m.MaxMemory); err != nil {
			return err
		}
	}
	var entries []entry
	switch m.format {
	case "csr":
		m.compressed(m.rows, m.cols, func(line []entry) { m.addRow(line, emit) })
		return m.err
	case "csc":
		m.compressed(m.cols, m.rows, func(line []entry) {
			for _, e := range line {
				entries = append(entries, entry{e.column, e.row, e.value})
			}
		})
	default:
		rows, cols := m.vector("row", n), m.vector("col", n)
		for len(entries) < n && m.err == nil {
			entries = append(entries, entry{uint32(rows.index(0, m.rows-1)), uint32(cols.index(0, m.cols-1)), m.data.next()})
		}
	}
	if m.err == nil {
		m.addByRow(entries, emit)
	}
	return m.err
}

// compressed visits the rows of a CSR matrix of the given size.
func (m *matrix) compressed(rows, cols int, visit func([]entry)) {
	n := m.data.header.Rows
	pointers, indices := m.vector("indptr", rows+1), m.vector("indices", n)
	var line []entry
	for i, at := 0, pointers.index(0, 0); i < rows && m.err == nil; i++ {
		least := at
		if i == rows-1 {
			least = n
		}
		line = line[:0]
		for end := pointers.index(least, n); at < end && m.err == nil; at++ {
			line = append(line, entry{uint32(i), uint32(indices.index(0, cols-1)), m.data.next()})
		}
		if m.err == nil {
			visit(line)
		}
	}
}

// addByRow sorts entries by counting, which keeps their order within a row.
func (m *matrix) addByRow(entries []entry, emit func(raw.Block) error) {
	starts, sorted := make([]int, m.rows+2), make([]entry, len(entries))
	for _, e := range entries {
		starts[e.row+2]++
	}
	for i := range m.rows {
		starts[i+2] += starts[i+1]
	}
	for _, e := range entries {
		sorted[starts[e.row+1]] = e
		starts[e.row+1]++
	}
	for i := 0; i < m.rows && m.err == nil; i++ {
		m.addRow(sorted[starts[i]:starts[i+1]], emit)
	}
}

// addRow sums repeated entries, as SciPy does, and passes on the block if it is full.
func (m *matrix) addRow(row []entry, emit func(raw.Block) error) {
	if byColumn := func(a, b entry) int { return cmp.Compare(a.column, b.column) }; !slices.IsSortedFunc(row, byColumn) {
		slices.SortStableFunc(row, byColumn)
	}
	for k, e := range row {
		if k > 0 && e.column == row[k-1].column {
			m.values[len(m.values)-1] += e.value
		} else {
			m.indices, m.values = append(m.indices, e.column), append(m.values, e.value)
		}
		if v := m.values[len(m.values)-1]; math.IsInf(v, 0) {
			m.err = fmt.Errorf("example %d: the value %v at index %d is not finite", e.row, v, e.column)
			return
		}
	}
	m.ends = append(m.ends, uint32(len(m.values)))
	if m.first+len(m.ends) < m.rows && 4*len(m.ends)+12*len(m.values) < stream.PieceBytes {
		return
	}
	if m.err = emit(block{libsvm.NewBlock(m.ends, m.indices, m.values), m.first}); m.err == nil && m.byIndex {
		m.err = m.used.Add(m.indices)
	}
	m.first, m.ends, m.indices, m.values = m.first+len(m.ends), m.ends[:0], m.indices[:0], m.values[:0]
}

// A block numbers its rows as those of an array are.
type block struct {
	raw.Block
	first int
}

func (b block) Place(row int) string { return "example " + strconv.Itoa(b.first+row) }
