package pass

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
)

// An Editor overwrites rows of a Pass. Its methods allocate nothing.
type Editor struct {
	pass *cpuPass
	x    dataset.Dense
}

// Editable returns the reason, if there is one, why p can have no Editor.
func Editable(p Pass) error {
	cpu, ok := p.(*cpuPass)
	if !ok {
		return errors.New("the rows are on a Device; only those on the CPU can be replaced")
	}
	switch cpu.spec.X.(type) {
	case dataset.Dense, *dataset.Dense:
		return nil
	}
	return fmt.Errorf("the matrix is a %T; only the rows of a dataset.Dense can be replaced", cpu.spec.X)
}

// NewEditor moves p, which must be [Editable], to a copy of its data. That is
// stored as dense however many zeros it has, so that any row fits any place.
func NewEditor(p Pass) *Editor {
	cpu := p.(*cpuPass)
	rows, cols := cpu.spec.X.Dims()
	e := &Editor{pass: cpu, x: dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: kernel.Aligned[float64](rows * cols)}}
	for i := range rows {
		for j, v := range cpu.spec.X.Row(i) {
			e.x.Data[i*cols+j] = v
		}
	}
	cpu.spec.X, cpu.spec.Labels = e.x, cpu.labels
	rough := cpu.rough != nil
	if cpu.makeDense(); rough {
		cpu.rough = cpu.engine.single(cpu.spec)
	}
	return e
}

// Rows returns the copy, which follows every Set.
func (e *Editor) Rows() dataset.Set { return e.pass.spec.Set }

// Set overwrites row i, from the next Loss on. The row keeps its weight.
func (e *Editor) Set(i int, row []float64, label int) {
	copy(e.row(i), row)
	for _, engine := range [...]engine{e.pass.engine, e.pass.rough} {
		switch engine := engine.(type) {
		case *dense[float64]:
			engine.reread(i, row)
		case *dense[float32]:
			engine.reread(i, row)
		}
	}
	e.pass.labels[i] = label
}

func (e *Editor) row(i int) []float64 { return e.x.Data[i*e.x.Stride:][:e.x.Cols] }

// Remeasure writes what [Pass.Energies] does, and allocates nothing. X is a Dense, or a CSR without a scaling.
func (s *Spec) Remeasure(dst []float64) {
	rows, cols := s.X.Dims()
	clear(dst)
	d, _ := AsDense(s.X)
	for i := range d.Rows {
		for j, v := range d.Data[i*d.Stride:][:cols] {
			if s.Scale != nil {
				v = (v - s.Shift[j]) * s.Scale[j]
			}
			dst[j] += v * v
		}
	}
	if m := ownArrays(s.X); m != nil {
		for p, j := range m.Idx {
			dst[j] += m.Val[p] * m.Val[p]
		}
	}
	for j := range cols {
		dst[j] /= float64(rows)
	}
	if s.Bias {
		dst[cols] = 1
	}
}
