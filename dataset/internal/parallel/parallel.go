// Package parallel shares the readers' work among workers. The caller is worker 0,
// so one worker starts no goroutine, and none outlives its call.
package parallel

import (
	"cmp"
	"sync"
	"sync/atomic"

	"github.com/lancbio/lancbio/internal/pool"
)

// maxWorkers is more than one source of bytes keeps busy. It bounds their buffers.
const maxWorkers = 32

// Workers returns how many workers an option gives.
func Workers(option int) int { return max(1, min(option, maxWorkers)) }

// Locals returns a zero T for each worker, none of which shares a cache line with another.
func Locals[T any](workers int) []*T {
	locals := make([]*T, workers)
	for w := range locals {
		locals[w] = &new(struct {
			value T
			_     [128]byte
		}).value
	}
	return locals
}

type job func(task, worker int)

func (j job) Do(task, worker int) { j(task, worker) }

// Each does tasks 0 to n−1, and returns the error of the first that fails. Later
// ones may then be skipped.
func Each(workers, n int, do func(task, worker int) error) error {
	p := pool.New(min(workers, n))
	defer p.Close()
	var failed atomic.Int64 // some task that has failed, or n
	failed.Store(int64(n))
	errs := make([]error, n)
	p.Run(n, job(func(task, worker int) {
		if int64(task) > failed.Load() {
			return
		}
		if errs[task] = do(task, worker); errs[task] != nil {
			failed.Store(int64(task))
		}
	}))
	return cmp.Or(errs...)
}

// Split is [pool.Pool.Split].
func Split(workers, n, size int, do func(lo, hi int)) {
	p := pool.New(min(workers, (n+size-1)/size))
	defer p.Close()
	p.Split(n, size, do)
}

// A Pipeline takes a sequence of pieces through three steps. A few values of T are
// used in turn, so a piece may keep its buffers for a later one.
type Pipeline[T any] struct {
	// Fill loads the next piece, or reports that there is none. One runs at a time.
	Fill func(piece *T) (bool, error)
	// Work runs on several pieces at once.
	Work func(piece *T, worker int)
	// Use gets the pieces in order, on the caller's goroutine.
	Use func(piece *T) error

	mu             sync.Mutex
	changed        sync.Cond
	pieces         []T
	ready          []bool
	filled, used   int
	filling, ended bool
	fillErr        error
}

// piecesPerWorker lets helpers go on while the caller works on a piece of its own.
const piecesPerWorker = 3

// Run returns the error that comes first in the order of the pieces.
func (p *Pipeline[T]) Run(workers int) error {
	n := 1 + piecesPerWorker*(workers-1)
	p.pieces, p.ready, p.changed.L = make([]T, n), make([]bool, n), &p.mu
	var helpers sync.WaitGroup
	defer helpers.Wait()
	p.mu.Lock()
	defer func() {
		p.ended = true
		p.changed.Broadcast()
		p.mu.Unlock()
	}()
	for worker := 1; worker < workers; worker++ {
		helpers.Go(func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			for !p.ended {
				p.stepOrWait(worker)
			}
		})
	}
	for !p.ended || p.used < p.filled {
		at := p.used % n
		if !p.ready[at] {
			p.stepOrWait(0)
			continue
		}
		var err error
		if p.unlocked(func() { err = p.Use(&p.pieces[at]) }); err != nil {
			return err
		}
		p.ready[at] = false
		p.used++
		p.changed.Broadcast()
	}
	return p.fillErr
}

// stepOrWait fills a piece and works on it, or waits for a change if it cannot.
func (p *Pipeline[T]) stepOrWait(worker int) {
	if p.ended || p.filling || p.filled-p.used == len(p.pieces) {
		p.changed.Wait()
		return
	}
	var (
		at   = p.filled % len(p.pieces)
		more bool
		err  error
	)
	p.filling = true
	p.unlocked(func() { more, err = p.Fill(&p.pieces[at]) })
	p.filling = false
	p.changed.Broadcast()
	if !more || err != nil {
		p.ended, p.fillErr = true, err
		return
	}
	p.filled++
	p.unlocked(func() { p.Work(&p.pieces[at], worker) })
	p.ready[at] = true
	p.changed.Broadcast()
}

func (p *Pipeline[T]) unlocked(f func()) {
	p.mu.Unlock()
	defer p.mu.Lock()
	f()
}
