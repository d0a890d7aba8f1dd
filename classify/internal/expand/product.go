package expand

import "github.com/lancbio/lancbio/internal/kernel"

const (
	// blockRows rows of a product stay in the second-level cache while its columns go by.
	blockRows = 32
	// A group of columns fills the registers, and a panel of it the first-level cache.
	groupColumns, panelWidth = 6, 512
)

// An operand is a matrix B, laid out for products A·Bᵀ.
type operand struct {
	rows   int
	groups []group
}

// A group is some rows of B, and a panel some columns of those.
type (
	group []panel
	panel struct {
		first, width, rows int
		w                  []float64
	}
)

// padded returns the least stride of an A whose rows have the given length.
func padded(length int) int { return kernel.RoundUp(length, kernel.Line[float64]()) }

// newOperand lays out the rows of B. One may be longer than those before it, which
// then end in zeros.
func newOperand(b [][]float64) *operand {
	o, line := &operand{rows: len(b)}, kernel.Line[float64]()
	for ; len(b) > 0; b = b[min(groupColumns, len(b)):] {
		var g group
		rows := b[:min(groupColumns, len(b))]
		for first, length := 0, padded(len(rows[len(rows)-1])); first < length; first += panelWidth {
			p := panel{first: first, width: min(panelWidth, length-first), rows: len(rows)}
			p.w = kernel.Aligned[float64](p.width * p.rows)
			for c, row := range rows {
				for j := first; j < min(first+p.width, len(row)); j += line {
					copy(p.w[(j-first)*p.rows+c*line:][:line], row[j:])
				}
			}
			g = append(g, p)
		}
		o.groups = append(o.groups, g)
	}
	return o
}

// A block is up to blockRows rows of a matrix, padded with zeros.
type block struct {
	data         []float64
	rows, stride int
}

func newBlock(length int) block {
	return block{data: kernel.Aligned[float64](blockRows * padded(length)), stride: padded(length)}
}

func (b block) row(i int) []float64 { return b.data[i*b.stride:][:b.stride] }

// multiply writes a·Bᵀ into the rows of dst, which are stride apart. z is scratch from newScratch.
func (o *operand) multiply(dst []float64, stride int, a block, z []float64) {
	for i, g := range o.groups {
		// The assembly takes all the rows if they are a multiple of four.
		b := kernel.Block[float64]{Z: z, StrideX: a.stride, Rows: kernel.RoundUp(a.rows, 4), Columns: g[0].rows}
		for c := range b.Columns {
			clear(z[c*kernel.StrideZ:][:b.Rows])
		}
		for _, p := range g {
			b.X, b.Features = a.data[p.first:], p.width
			b.Forward(p.w)
		}
		for c := range b.Columns {
			for r, v := range z[c*kernel.StrideZ:][:a.rows] {
				dst[r*stride+i*groupColumns+c] = v
			}
		}
	}
}

func newScratch() []float64 { return kernel.Aligned[float64](groupColumns * kernel.StrideZ) }

// times returns a·Bᵀ, for rows of a that are as long as B's.
func (o *operand) times(a [][]float64) [][]float64 {
	flat, in, z := make([]float64, len(a)*o.rows), newBlock(len(a[0])), newScratch()
	for lo := 0; lo < len(a); lo += blockRows {
		in.rows = min(blockRows, len(a)-lo)
		for i := range in.rows {
			copy(in.row(i), a[lo+i])
		}
		o.multiply(flat[lo*o.rows:], o.rows, in, z)
	}
	return rowsOf(flat, o.rows)
}

// rowsOf cuts a row-major matrix into its rows.
func rowsOf(flat []float64, width int) [][]float64 {
	rows := make([][]float64, len(flat)/width)
	for i := range rows {
		rows[i] = flat[i*width:][:width:width]
	}
	return rows
}

func transposed(a [][]float64) [][]float64 {
	t := rowsOf(make([]float64, len(a)*len(a[0])), len(a))
	for i, row := range a {
		for j, v := range row {
			t[j][i] = v
		}
	}
	return t
}
