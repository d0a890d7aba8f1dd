// Package pool runs the numbered tasks of a job on a few goroutines.
package pool

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Job is work cut into tasks. Which worker gets which task is a matter of
// timing, so a task's result must not depend on it: worker only selects
// scratch space.
type Job interface{ Do(task, worker int) }

// Func makes a Job of a function, for set-up, where a closure may allocate.
type Func func(task, worker int)

// Do calls f.
func (f Func) Do(task, worker int) { f(task, worker) }

// A Pool runs one job at a time. The caller of Run is worker 0, so a pool of
// one worker has no goroutine. Workers park 200 µs after a job.
type Pool struct {
	*shared
	cleanup runtime.Cleanup
}

// shared is what the goroutines refer to. They hold no reference to the Pool,
// which can therefore be collected, and stop them, if it is never closed.
type shared struct {
	wake    []chan struct{}
	stopped atomic.Bool // cuts short the polling, which Close would wait for
	exited  sync.WaitGroup
	working sync.WaitGroup

	busy    atomic.Int32 // the count of working, which can be polled
	job     Job
	queues  []queue                // of the workers that the job uses
	failure atomic.Pointer[func()] // repeats the first panic
}

// A queue is the run of tasks that one worker does first. Like jobs so give a worker the
// same data, which is then in its own cache.
type queue struct {
	next atomic.Int64
	end  int64
	_    [112]byte // keeps the queues off each other's cache lines
}

// New returns a pool of the given number of workers, or of one if that is less.
func New(workers int) *Pool {
	s := &shared{queues: make([]queue, max(workers, 1))}
	for w := 1; w < workers; w++ {
		wake := make(chan struct{}, 1)
		s.wake = append(s.wake, wake)
		s.exited.Go(func() {
			for range wake {
				s.work(w)
				spinWait(func() bool { return len(wake) > 0 || s.stopped.Load() })
			}
		})
	}
	p := &Pool{shared: s}
	p.cleanup = runtime.AddCleanup(p, (*shared).stop, s)
	return p
}

// Workers returns the number of workers.
func (p *Pool) Workers() int { return len(p.wake) + 1 }

// Run does tasks 0 to n−1 and returns when all are done. If one panics, Run
// skips those not yet begun and panics with the same value. It does not allocate.
func (p *Pool) Run(n int, job Job) {
	helpers := min(len(p.wake), n-1)
	if helpers <= 0 {
		for task := range n {
			job.Do(task, 0)
		}
		return
	}
	p.job, p.queues = job, p.queues[:helpers+1]
	for w := range p.queues {
		p.queues[w].next.Store(int64(w) * int64(n) / int64(helpers+1))
		p.queues[w].end = int64(w+1) * int64(n) / int64(helpers+1)
	}
	p.working.Add(helpers + 1)
	p.busy.Store(int32(helpers + 1))
	for _, wake := range p.wake[:helpers] {
		wake <- struct{}{}
	}
	p.work(0)
	spinWait(func() bool { return p.busy.Load() == 0 })
	p.working.Wait()
	p.job = nil
	if repeat := p.failure.Swap(nil); repeat != nil {
		(*repeat)()
	}
}

// Split calls do on the ranges of the given size that cover 0 to n−1. It is for set-up,
// and allocates.
func (p *Pool) Split(n, size int, do func(lo, hi int)) {
	size = max(size, 1)
	p.Run((n+size-1)/size, Func(func(task, _ int) { do(task*size, min((task+1)*size, n)) }))
}

func (s *shared) work(worker int) {
	defer func() {
		if r := recover(); r != nil {
			repeat := func() { panic(r) }
			s.failure.CompareAndSwap(nil, &repeat)
			for w := range s.queues {
				s.queues[w].next.Store(s.queues[w].end)
			}
		}
		s.working.Done()
		s.busy.Add(-1)
	}()
	for w := range s.queues { // its own, and then what the others have left
		q := &s.queues[(worker+w)%len(s.queues)]
		for task := q.next.Add(1); task <= q.end; task = q.next.Add(1) {
			s.job.Do(int(task-1), worker)
		}
	}
}

// Close stops the goroutines and waits for them. The pool still works
// afterwards, with one worker.
func (p *Pool) Close() {
	p.cleanup.Stop()
	p.stop()
	p.exited.Wait()
}

func (s *shared) stop() {
	s.stopped.Store(true)
	for _, wake := range s.wake {
		close(wake)
	}
	s.wake = nil
}

// spinWait polls for a short while before its caller parks. Jobs come in quick
// succession, and waking a parked thread would cost a tenth of a data pass.
func spinWait(ready func() bool) {
	const spinTime = 200 * time.Microsecond // spans the gap between passes, and wastes little after the last
	for start := time.Now(); !ready() && time.Since(start) < spinTime; {
		runtime.Gosched()
	}
}
