package cluster

import (
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/vec"
)

// A sharedPass is the sum of the ranks' passes over their own rows. Those get no
// ridge, which each rank adds to the sum instead, so that it counts once. A value
// for each row is summed too, with zeros from the ranks that lack the row.
type sharedPass struct {
	world         *World
	local         pass.Pass // nil if no row is held
	held          []int
	rows, classes int
	models        int
	bias          bool
	squares       []float64 // for each row of W

	lo, hi int // the window
	// As of the last Loss: whether a held row is in the window, and what turns the
	// gain of the local window into that of the whole.
	active bool
	gain   float64
}

// blank returns a message of n zeros.
func (p *sharedPass) blank(n int) []float64 {
	kernel.Clear(p.world.message[:n])
	return p.world.message[:n]
}

func (p *sharedPass) exchange(message, input []float64) {
	var failure error
	if p.local != nil {
		failure = p.local.Err()
	}
	p.world.exchange(len(message), input, failure)
}

// total is exchange for a result that carries the local window's gain.
func (p *sharedPass) total(message, input []float64) {
	if p.active && p.gain != 1 {
		vec.Scale(message, p.gain, message)
	}
	p.exchange(message, input)
}

func (p *sharedPass) Weigh(c []float64) {
	if p.local == nil {
		return
	}
	own := p.world.scratch[:0]
	for weights := range slices.Chunk(c, p.rows) {
		for _, i := range p.held {
			own = append(own, weights[i])
		}
	}
	p.local.Weigh(own)
}

func (p *sharedPass) Window(lo, hi int) { p.lo, p.hi = lo, hi }

func (p *sharedPass) Loss(grad, w, ridge []float64) float64 {
	lo, _ := slices.BinarySearch(p.held, p.lo)
	hi, _ := slices.BinarySearch(p.held, p.hi)
	n := len(grad)
	message := p.blank(n + 1)
	if p.active = lo < hi; p.active {
		p.gain = float64(p.rows) * float64(hi-lo) / (float64(p.hi-p.lo) * float64(len(p.held)))
		p.local.Window(lo, hi)
		var own []float64
		if grad != nil {
			own = message[:n]
		}
		message[n] = p.local.Loss(own, w, nil)
	}
	p.total(message, w)
	if grad != nil {
		p.addRidge(grad, message[:n], w, ridge)
	}
	if ridge == nil {
		return message[n]
	}
	kernel.DotRows(p.squares, w, w, p.models*p.classes)
	return message[n] + vec.Dot(p.squares, ridge)/2
}

func (p *sharedPass) addRidge(dst, data, w, ridge []float64) {
	if ridge == nil {
		kernel.Copy(dst, data)
		return
	}
	kernel.ScaleRows(dst, ridge, w, p.models*p.classes)
	vec.Axpy(dst, 1, data)
}

func (p *sharedPass) Regrade(grad, w, ridge []float64) { p.product(pass.Pass.Regrade, grad, w, ridge) }

func (p *sharedPass) HessVec(dst, v, ridge []float64) { p.product(pass.Pass.HessVec, dst, v, ridge) }

func (p *sharedPass) product(sweep func(p pass.Pass, dst, v, ridge []float64), dst, v, ridge []float64) {
	message := p.blank(len(dst))
	if p.active {
		sweep(p.local, message, v, nil)
	}
	p.total(message, v)
	p.addRidge(dst, message, v, ridge)
}

func (p *sharedPass) Slopes(dst, v []float64) {
	message := p.spread(1, func(own []float64) { p.local.Slopes(own, v) })
	p.total(message, v)
	kernel.Copy(dst, message)
}

func (p *sharedPass) Losses(dst []float64) {
	message := p.spread(1, func(own []float64) { p.local.Losses(own) })
	p.total(message, nil)
	kernel.Copy(dst, message)
}

func (p *sharedPass) Probabilities(dst []float64) {
	message := p.spread(p.classes, func(own []float64) { p.local.Probabilities(own) })
	p.exchange(message, nil)
	kernel.Copy(dst, message)
}

// spread returns a message with width numbers for each model and row, which compute gives
// for the held ones.
func (p *sharedPass) spread(width int, compute func(own []float64)) []float64 {
	message := p.blank(p.models * p.rows * width)
	if p.active {
		own := p.world.scratch[:p.models*len(p.held)*width]
		compute(own)
		for m := range p.models {
			for k, i := range p.held {
				copy(message[(m*p.rows+i)*width:][:width], own[(m*len(p.held)+k)*width:])
			}
		}
	}
	return message
}

func (p *sharedPass) Curvature() float64 {
	message := p.blank(1)
	if p.active {
		message[0] = p.local.Curvature()
	}
	p.total(message, nil)
	return message[0]
}

func (p *sharedPass) Energies(dst []float64) float64 {
	n := len(dst)
	message := p.blank(n + 1)
	if p.local != nil {
		message[n] = p.local.Energies(message[:n])
		vec.Scale(message[:n], float64(len(p.held))/float64(p.rows), message[:n])
	}
	p.exchange(message, nil)
	if copy(dst, message); p.bias {
		dst[n-1] = 1 // which the sum of the shares may miss by a rounding
	}
	return message[n]
}

// Err leaves out a local failure until an exchange has told every rank of it.
func (p *sharedPass) Err() error { return p.world.err }

func (p *sharedPass) Close() error {
	if p.local == nil {
		return nil
	}
	return p.local.Close()
}
