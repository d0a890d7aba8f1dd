package lower

import (
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

const (
	// Each class's matrix is estimated from so many rows for each direction. Fewer than
	// leastDraws would add more spread to the spectrum than they take away.
	leastDraws, mostDraws = 8, 64
	// drawShare is the most multiplications of all those estimates, as a share of a pass's.
	drawShare = 0.25
	// Where a product with the data has under minWork multiplications, fitting costs more than it saves.
	minWork = 1e6
	// commonShare is the multiple of s·I that is added to each, for directions that its rows miss.
	commonShare = 0.02
	// leastPivot, over s, keeps a capacitance invertible.
	leastPivot = 1e-9
	// drawBlock rows are multiplied at a time.
	drawBlock = 64
)

// A byClass gives each class a curvature of its own along the directions of a [preconditioner].
// Once a classifier has learnt something, a class has its curvature on the few rows that
// resemble it, and those are far from typical. So class c takes F A_c Fᵀ in place of s·F Fᵀ:
//
//	A_c = k/(k − 1) Σᵢ cᵢ p_ic (1 − p_ic) zᵢ zᵢᵀ,
//
// where zᵢ holds the coordinates of row i in a [sketch]. At W = 0 that is s·I. The capacitance
// becomes A_c⁻¹ + G F. It serves all models, and only the part of W whose rows sum to zero
// over the classes, since the loss ignores the rest.
type byClass struct {
	pass            pass.CPU
	pool            *pool.Pool
	models, columns int
	rank, draws     int
	rows            []int
	coordinates     []float64 // of those, by row
	gain            float64   // the factor of the sum over them

	capacitances []triangle   // the Cholesky factor for each class
	spaces       []classSpace // for each worker
	block        []float64    // of the solve under way
	squares      []float64    // and each class's share of its result

	// The arguments of the update under way.
	mean float64
	gf   triangle
}

type classSpace struct{ curvatures, drawn, inverse, column []float64 }

// affordableDraws returns how many rows a byClass of the given rank may draw for a class, or 0
// if there can be none.
func (o *Objective) affordableDraws(rank int) int {
	if o.cpu == nil || !o.settled() || rank == 0 || o.entries*float64(o.models*o.classes) < minWork {
		return 0
	}
	draws := int(min(drawShare*2*o.entries*float64(o.models)/float64(rank*rank), float64(mostDraws*rank)))
	if draws < leastDraws*rank {
		return 0
	}
	return draws
}

func (o *Objective) newByClass(s sketch, draws int) *byClass {
	rank, k := len(s.factor), float64(o.classes)
	b := &byClass{
		pass: o.cpu, pool: o.pool, models: o.models, columns: o.spec.Columns(), rank: rank, draws: draws,
		rows: s.rows, coordinates: make([]float64, len(s.rows)*rank), squares: make([]float64, o.spec.Columns()),
		gain: float64(o.rows) / float64(len(s.rows)),
	}
	if !o.spec.Logistic {
		b.gain *= k / (k - 1)
	}
	for at := range s.rows {
		for i, z := range s.coordinates {
			b.coordinates[at*rank+i] = z[at]
		}
	}
	for range b.columns {
		b.capacitances = append(b.capacitances, newTriangle(rank))
	}
	for range o.pool.Workers() {
		b.spaces = append(b.spaces, classSpace{
			make([]float64, len(s.rows)), kernel.Aligned[float64](drawBlock * rank), kernel.Aligned[float64](rank * rank), kernel.Aligned[float64](rank),
		})
	}
	return b
}

// update fits every class to the probabilities of the pass, given s and G F.
func (b *byClass) update(mean float64, gf triangle) {
	b.mean, b.gf = mean, gf
	b.pool.Run(b.columns, b)
}

// addSquare adds AᵀA to dst, for an A of rank columns.
func (b *byClass) addSquare(dst, a []float64) {
	kernel.Thin{Data: a, Rows: b.rank, Cols: len(a) / b.rank, Across: 1, Along: b.rank}.Mul(dst, a, b.rank)
}

// Do fits one class.
func (b *byClass) Do(class, worker int) {
	t, space := b.capacitances[class], b.spaces[worker]
	b.estimate(t.data, class, space)
	t.factorise(commonShare)
	t.invert(space.inverse)
	vec.Scale(space.inverse, 1/math.Sqrt(b.mean), space.inverse)
	copy(t.data, b.gf.data)
	b.addSquare(t.data, space.inverse)
	t.factorise(leastPivot / b.mean)
}

// estimate writes A_c/s. Rows of much curvature all count. The others are drawn at even steps
// of their running sum, and each stands for a step.
func (b *byClass) estimate(dst []float64, class int, space classSpace) {
	b.pass.ClassCurvatures(space.curvatures, class, b.rows)
	var total float64
	for _, c := range space.curvatures {
		total += c
	}
	clear(dst)
	step, drawn := total/float64(b.draws), space.drawn[:0]
	owed := step / 2
	for at, c := range space.curvatures {
		if c < step {
			if owed += c; owed < step {
				continue
			}
			owed, c = owed-step, step
		}
		drawn = drawn[:len(drawn)+b.rank]
		vec.Scale(drawn[len(drawn)-b.rank:], math.Sqrt(b.gain*c/b.mean), b.coordinates[at*b.rank:][:b.rank])
		if len(drawn) == len(space.drawn) {
			b.addSquare(dst, drawn)
			drawn = drawn[:0]
		}
	}
	b.addSquare(dst, drawn)
}

// solve is [preconditioner.solve].
func (b *byClass) solve(block []float64) (square float64) {
	b.centre(block)
	if b.block = block; len(block)*b.rank >= chunkWork/2 {
		b.pool.Run(b.columns, (*classSolve)(b))
	} else {
		for class := range b.columns {
			(*classSolve)(b).Do(class, 0)
		}
	}
	b.centre(block)
	for _, s := range b.squares {
		square += s
	}
	return square
}

type classSolve byClass

// Do solves for one class of every model.
func (b *classSolve) Do(class, worker int) {
	t, column, width, square := b.capacitances[class], b.spaces[worker].column, b.models*b.columns, 0.0
	for c := class; c < width; c += b.columns {
		for i := range column {
			column[i] = b.block[i*width+c]
		}
		t.solve(column)
		square += vec.Dot(column, column)
		t.solveTransposed(column)
		for i, e := range column {
			b.block[i*width+c] = -e
		}
	}
	b.squares[class] = square
}

// centre makes each model's part of each row sum to zero.
func (b *byClass) centre(block []float64) {
	for at := 0; at < len(block) && b.columns > 1; at += b.columns {
		var sum float64
		for _, e := range block[at:][:b.columns] {
			sum += e
		}
		for c := range b.columns {
			block[at+c] -= sum / float64(b.columns)
		}
	}
}
