package main

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// errSkipped marks a row or a peer that cannot run here.
var errSkipped = errors.New("skipped")

var (
	errOneCPU     = fmt.Errorf("%w: there is only one CPU", errSkipped)
	errNoBaseline = fmt.Errorf("%w: set -baseline", errSkipped)
)

// An entry names a row. The row is built only if it is chosen.
type entry struct {
	name  string
	build func(*env) (*row, error)
}

// A row is one piece of work and those who do it.
type row struct {
	impls     []impl // ours first
	targets   []target
	tolerance float64 // on the relative distance between answers; 0 means 1e-10
	cost      cost
	threads   int // GOMAXPROCS; 0 means 1

	// The shares of the machine's limits to reach; 0 means no target.
	fmaShare, readShare float64

	// overhead is work that every impl has to do but the row leaves out. It is
	// timed in the same rounds and subtracted.
	overhead timer

	// A row with a stride is a solver, whose state moves on. Every impl takes
	// stride steps a round, so that all time the same iterations.
	stride, rounds int

	facts   []verdict // on quantities other than time
	notes   []string
	skipped []string // peers, with the reason
}

// A timer does the work n times and returns how long that took. The loop is
// inside it, so that a call of a few nanoseconds is made directly.
type timer func(n int) (time.Duration, error)

// An impl is one way to do a row's work. A peer may have several, and is judged
// by its fastest.
type impl struct {
	peer, variant string
	run           timer
	// answer returns vectors to compare with ours. It is called after the
	// timing, and is nil if the row checked its answers in another way.
	answer func() ([][]float64, error)
}

// The peer names of this library, and of the program that -baseline names.
const ours, earlier = "lancbio", "baseline"

func (im impl) name() string {
	if im.variant == "" {
		return im.peer
	}
	return im.peer + "-" + im.variant
}

// timed makes a timer of a loop in this process.
func timed(loop func(n int)) timer {
	return func(n int) (time.Duration, error) {
		start := time.Now()
		loop(n)
		return time.Since(start), nil
	}
}

// repeated makes a timer of work that is long enough to hide an indirect call.
func repeated(work func() error) timer {
	return func(n int) (time.Duration, error) {
		start := time.Now()
		for range n {
			if err := work(); err != nil {
				return 0, err
			}
		}
		return time.Since(start), nil
	}
}

// filling returns the impl whose work overwrites dst, which is its answer.
func filling(peer, variant string, dst []float64, work func()) impl {
	return impl{
		peer: peer, variant: variant,
		run:    repeated(func() error { work(); return nil }),
		answer: func() ([][]float64, error) { return [][]float64{dst}, nil },
	}
}

// level is the speed-up that counts as a tie: our time is at most 5% longer.
const level = 1 / 1.05

// A target asks for a speed-up over the fastest of some peers. A speed-up of 0
// only reports the ratio.
type target struct {
	speedup float64
	peers   []string
	// growth, if set, replaces speedup: our time is at most this many times theirs.
	growth float64
}

func faster(speedup float64, peers ...string) target { return target{speedup: speedup, peers: peers} }

// A verdict is a target with its outcome.
type verdict struct {
	ratio       float64
	goal        string
	judged, met bool
}

func atMost(ratio, bound float64, what string) verdict {
	return verdict{ratio: ratio, goal: fmt.Sprintf("≤ %g× %s", bound, what), judged: true, met: ratio <= bound}
}

// agree compares every answer with ours.
func (r *row) agree() error {
	if r.impls[0].answer == nil {
		return nil
	}
	want, err := r.impls[0].answer()
	if err != nil {
		return err
	}
	tolerance := r.tolerance
	if tolerance == 0 {
		tolerance = 1e-10
	}
	for _, im := range r.impls[1:] {
		got, err := im.answer()
		if err != nil {
			return err
		}
		if len(got) != len(want) {
			return fmt.Errorf("%s gave %d vectors, want %d", im.name(), len(got), len(want))
		}
		for i := range want {
			if d := distance(got[i], want[i]); !(d <= tolerance) {
				return fmt.Errorf("%s disagrees in vector %d: the relative distance is %.3g, over %g", im.name(), i, d, tolerance)
			}
		}
	}
	return nil
}

// distance returns max|got − want| / max|want| without the kernels under test.
// It is NaN for two vectors of zeros, which would agree without any work done.
func distance(got, want []float64) float64 {
	if len(got) != len(want) {
		return math.Inf(1)
	}
	var gap, size float64
	for i, w := range want {
		gap, size = max(gap, math.Abs(got[i]-w)), max(size, math.Abs(w))
	}
	return gap / size
}
