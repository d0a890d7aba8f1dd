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

// A Pool runs one job at a time. The caller of Run is worker 0, so a pool of
// one worker has no goroutine. Workers park 200 µs after a job.
type Pool struct {
	*crew
	cleanup runtime.Cleanup
}

// crew is what the goroutines refer to. They hold no reference to the Pool,
// which can therefore be collected, and stop them, if it is never closed.
type crew struct {
	wake    []chan struct{}
	exited  sync.WaitGroup
	working sync.WaitGroup

	busy    atomic.Int32 // the count of working, which can be polled
	job     Job
	tasks   int64
	next    atomic.Int64
	failure atomic.Pointer[func()] // repeats the first panic
}

// New returns a pool of the given number of workers, or of one if that is less.
func New(workers int) *Pool {
	c := &crew{}
	for w := 1; w < workers; w++ {
		wake := make(chan struct{}, 1)
		c.wake = append(c.wake, wake)
		c.exited.Go(func() {
			for range wake {
				c.work(w)
				linger(func() bool { return len(wake) > 0 })
			}
		})
	}
	p := &Pool{crew: c}
	p.cleanup = runtime.AddCleanup(p, (*crew).dismiss, c)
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
	p.job, p.tasks = job, int64(n)
	p.next.Store(0)
	p.working.Add(helpers + 1)
	p.busy.Store(int32(helpers + 1))
	for _, wake := range p.wake[:helpers] {
		wake <- struct{}{}
	}
	p.work(0)
	linger(func() bool { return p.busy.Load() == 0 })
	p.working.Wait()
	p.job = nil
	if repeat := p.failure.Swap(nil); repeat != nil {
		(*repeat)()
	}
}

func (c *crew) work(worker int) {
	defer func() {
		if r := recover(); r != nil {
			repeat := func() { panic(r) }
			c.failure.CompareAndSwap(nil, &repeat)
			c.next.Store(c.tasks)
		}
		c.working.Done()
		c.busy.Add(-1)
	}()
	for task := c.next.Add(1); task <= c.tasks; task = c.next.Add(1) {
		c.job.Do(int(task-1), worker)
	}
}

// Close stops the goroutines and waits for them. The pool still works
// afterwards, with one worker.
func (p *Pool) Close() {
	p.cleanup.Stop()
	p.dismiss()
	p.exited.Wait()
}

func (c *crew) dismiss() {
	for _, wake := range c.wake {
		close(wake)
	}
	c.wake = nil
}

// linger polls for a short while before its caller parks. Jobs come in quick
// succession, and waking a parked thread would cost a tenth of a data pass.
func linger(ready func() bool) {
	const patience = 200 * time.Microsecond
	for start := time.Now(); !ready() && time.Since(start) < patience; {
		runtime.Gosched()
	}
}
