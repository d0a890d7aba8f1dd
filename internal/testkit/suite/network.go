package suite

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/vec"
)

// weightDecay learns the logarithm of a tanh network's weight decay, or of one
// for each layer. g is not convex. Some models start at zero weights, which is a
// saddle of g unless the decay is strong.
func weightDecay(rng random) *model {
	inputs, hidden, rows := rng.size(1, 3), rng.size(2, 5), rng.size(30, 60)
	m := emptyModel(hidden*(inputs+2) + 1)
	m.about = fmt.Sprintf("%d-%d-1", inputs, hidden)
	wave, noise := rng.normals(inputs, 0.3), rng.logUniform(0.1, 0.4)
	wave[0] = rng.uniform(0.8, 1.6)
	phase := rng.uniform(-0.7, 0.7)
	for _, o := range []*objective{&m.g, &m.f} {
		o.network = &network{jacobian: make([]float64, m.ny), tanh: make([]float64, hidden), hessian: squareMatrix(m.ny)}
		for range rows {
			a, angle := append(rng.normals(inputs, 1), 1), phase
			for j, w := range wave {
				angle += w * a[j]
			}
			o.network.rows = append(o.network.rows, a)
			o.network.targets = append(o.network.targets, math.Sin(angle)+noise*rng.NormFloat64())
		}
	}
	for _, target := range m.f.network.targets {
		m.scale += target * target / float64(2*rows) // the loss of zero weights
	}
	// Above a decay of about 1 every weight is zero, and φ is exactly flat.
	decay := logPenalty(3e-3, 4, 6)
	first := m.learn(decay)
	second := first
	if rng.oneIn(2) {
		second = m.learn(decay)
	}
	for j := range m.ny - 1 {
		layer := first
		if j%(inputs+2) == inputs+1 {
			layer = second
		}
		m.g.add(term{weight: 1, p: layer, shape: halfSquare, row: single(j)})
	}
	if rng.oneIn(8) {
		m.about += ", from zero weights"
	} else {
		m.y0 = rng.normals(m.ny, 0.5)
	}
	return m
}

// A network is the mean of ½(b + Σ cₕ tanh(wₕ·row) − target)². y holds wₕ and then
// cₕ for each hidden unit, and last b. Each row ends in a 1, for the unit's bias.
type network struct {
	rows    [][]float64
	targets []float64
	hessian [][]float64 // at the last linearisation

	jacobian, tanh []float64 // of the last residual
}

func (n *network) residual(i int, y []float64) float64 {
	a, out := n.rows[i], y[len(y)-1]
	for h := range n.tanh {
		at := h * (len(a) + 1)
		var z float64
		for j, v := range a {
			z += y[at+j] * v
		}
		t, c := math.Tanh(z), y[at+len(a)]
		for j, v := range a {
			n.jacobian[at+j] = c * (1 - t*t) * v
		}
		n.tanh[h], n.jacobian[at+len(a)] = t, t
		out += c * t
	}
	n.jacobian[len(y)-1] = 1
	return out - n.targets[i]
}

// loss returns the loss, and adds its gradient to grad unless that is nil.
func (n *network) loss(grad, y []float64) (sum float64) {
	weight := 1 / float64(len(n.rows))
	for i := range n.rows {
		r := n.residual(i, y)
		sum += weight * r * r / 2
		if grad != nil {
			vec.Axpy(grad, weight*r, n.jacobian)
		}
	}
	return sum
}

func (n *network) linearize(y []float64) {
	for _, h := range n.hessian {
		clear(h)
	}
	weight := 1 / float64(len(n.rows))
	for i, a := range n.rows {
		r := weight * n.residual(i, y)
		for j, h := range n.hessian {
			vec.Axpy(h, weight*n.jacobian[j], n.jacobian)
		}
		// The residual's own second derivatives join only the weights of one unit.
		for h, t := range n.tanh {
			at := h * (len(a) + 1)
			c, slope := at+len(a), r*(1-t*t)
			for j, u := range a {
				n.hessian[at+j][c] += slope * u
				n.hessian[c][at+j] += slope * u
				for k, v := range a {
					n.hessian[at+j][at+k] -= 2 * t * slope * y[c] * u * v
				}
			}
		}
	}
}
