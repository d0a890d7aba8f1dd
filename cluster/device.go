package cluster

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/tasks"
)

// Device returns a device whose passes cover the rows of all ranks. Each sweeps
// its own on local, where nil means the CPU. A set that is not yet a Share goes
// through [World.Share].
func (w *World) Device(local tasks.Device) tasks.Device {
	if w == nil {
		return local
	}
	return device{w, local}
}

type device struct {
	world *World
	local pass.Device
}

func (d device) Open(s pass.Spec, workers *pool.Pool) (_ pass.Pass, err error) {
	w := d.world
	if s.Set, err = w.Share(s.Set); err != nil {
		return nil, err
	}
	task := fmt.Sprintf("%s; bias %t, float32 %t, scaling %.0f %.0f", describe(s.Set, false), s.Bias, s.Float32, checksum(s.Shift), checksum(s.Scale))
	if err := w.Same("task", task); err != nil {
		return nil, err
	}
	share := s.X.(dataset.Share)
	rows, cols := share.Dims()
	p := &sharedPass{world: w, held: share.Held, rows: rows, classes: len(s.Classes), models: max(s.Models, 1), bias: s.Bias, hi: rows}
	if s.Bias {
		cols++
	}
	p.squares = make([]float64, cols)
	width := p.models * p.classes
	w.reserve(max(cols*width+1, rows*width), len(p.held)*width)
	if err := p.checkCover(); err != nil {
		return nil, err
	}
	if len(p.held) > 0 {
		p.local, err = d.openLocal(s, share, workers)
	}
	if err := w.Agree(err); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// TakesModels is for [pass.TakesModels].
func (d device) TakesModels() bool { return pass.TakesModels(d.local) }

func (d device) openLocal(s pass.Spec, share dataset.Share, workers *pool.Pool) (pass.Pass, error) {
	labels := make([]int, len(share.Held))
	for k, i := range share.Held {
		labels[k] = s.Labels[i]
	}
	if s.X, s.Labels = share.Local, labels; d.local == nil {
		return pass.New(s, workers), nil
	}
	return d.local.Open(s, workers)
}

// checkCover reports a row that no rank holds, or that several do.
func (p *sharedPass) checkCover() error {
	holders := p.blank(p.rows)
	for _, i := range p.held {
		holders[i] = 1
	}
	if p.exchange(holders, nil); p.Err() != nil {
		return p.Err()
	}
	if i := slices.IndexFunc(holders, func(n float64) bool { return n != 1 }); i >= 0 {
		return fmt.Errorf("cluster: row %d is held by %.0f ranks; each needs exactly one", i, holders[i])
	}
	return nil
}

// Now makes the pass a bilevel.Clock.
func (p *sharedPass) Now() time.Time { return device{world: p.world}.Now() }

// Sum lets package classify find the copies of a row that other ranks hold.
func (d device) Sum(v []float64) error { return d.world.Sum(v) }
