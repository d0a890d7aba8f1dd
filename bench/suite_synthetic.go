package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
)

func syntheticSuite(s sizes) []entry {
	return []entry{{fmt.Sprintf("iteration/synthetic/d=%d", s.synthetic), func(e *env) (*row, error) { return syntheticRow(e, s) }}}
}

// syntheticRow checks the answers at a size where the peers can be given our
// very matrix, a product for each column. For the timing they draw their own of
// the same kind, since the work does not depend on its values.
func syntheticRow(e *env, s sizes) (*row, error) {
	small, err := syntheticRace(e, s.probed, true)
	if err != nil {
		return nil, err
	}
	for _, im := range small.impls {
		if _, err := im.run(3); err != nil { // cos(xᵀD₁y) soon magnifies rounding errors
			return nil, err
		}
	}
	if err := small.agree(); err != nil {
		return nil, fmt.Errorf("at d = %d: %w", s.probed, err)
	}
	r, err := syntheticRace(e, s.synthetic, false)
	if err != nil {
		return nil, err
	}
	r.impls[0].answer = nil
	r.rounds, r.targets = 7, []target{faster(2, pythonPeers...)}
	// Of seven products with G, only the first inner step's can share a sweep.
	d := float64(s.synthetic)
	r.cost = cost{flops: 7 * 2 * d * d, bytes: 6 * 4 * d * d, workingSet: 4 * d * d}
	r.notes = append(r.notes, fmt.Sprintf("the answers are compared at d = %d", s.probed),
		"the first iterations are timed, where the preset's subspace has one dimension and an iteration has seven products with G")
	return r, nil
}

func syntheticRace(e *env, d int, shareMatrix bool) (*row, error) {
	p, err := tasks.NewSynthetic(d, 1, 1)
	if err != nil {
		return nil, err
	}
	e.own(p)
	d1, d2, err := probeUpper(p)
	if err != nil {
		return nil, err
	}
	j := job{vectors: map[string][]float64{"d1": d1, "d2": d2}}
	if shareMatrix {
		j.vectors["g"] = probeMatrix(p)
	}
	x, y, v := p.Start()
	return iterationRow(e, experiment.Synthetic, p, point{x, y, v}, j,
		contender{"numpy", "gemv"}, contender{"scipy", "dsymv"}, contender{"pytorch", "gemv"})
}

// probeMatrix returns D₃ + G, which is the Hessian of g at x = y = 0.
func probeMatrix(p bilevel.Problem) []float64 {
	d, _ := p.Dims()
	g, unit := make([]float64, d*d), make([]float64, d)
	c := p.Linearize(make([]float64, d), make([]float64, d))
	for i := range d {
		unit[i] = 1
		c.MulVec(g[i*d:(i+1)*d], unit)
		unit[i] = 0
	}
	return g
}

// probeUpper recovers the diagonals of f = c₁ cos(xᵀD₁y) + ½‖D₂x − y‖², the first
// up to a sign that the cosine ignores.
func probeUpper(p bilevel.Problem) (d1, d2 []float64, err error) {
	const c1, t = 0.1, 0.5 // t keeps the angle below π
	d, _ := p.Dims()
	ones, x, y := slices.Repeat([]float64{1}, d), make([]float64, d), make([]float64, d)
	d1, d2 = make([]float64, d), make([]float64, d)
	p.Upper(nil, d2, ones, y) // ∇y f = −D₂x where y = 0
	for i := range d2 {
		d2[i] = -d2[i]
	}
	for j := range d {
		x[j], y[j] = 1, t
		angle := math.Acos((p.Upper(nil, nil, x, y) - (d2[j]-t)*(d2[j]-t)/2) / c1)
		if math.Sin(angle) > 0.5 { // far from where the arc cosine loses digits
			p.Upper(nil, d1, ones, y)
			for i := range d1 {
				d1[i] = (y[i] - d2[i] - d1[i]) / (c1 * math.Sin(angle))
			}
			return d1, d2, nil
		}
		x[j], y[j] = 0, 0
	}
	return nil, nil, errors.New("the synthetic problem has no entry of D₁ large enough to probe")
}
