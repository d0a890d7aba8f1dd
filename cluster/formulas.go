package cluster

import (
	"errors"
	"time"

	"github.com/lancbio/lancbio/internal/kernel"
)

// These methods let the plan of any formula divide its loops among the ranks.

// Prepare checks that all ranks have the same problem, and makes room for Add.
func (d device) Prepare(problem string, entries int) error {
	if d.local != nil {
		return errors.New("cluster: a rank's own device runs only the loss of a linear classifier, and the formulas have none")
	}
	d.world.reserve(entries, 0)
	return d.world.Same("problem", problem)
}

// Place returns this rank's number, and how many there are.
func (d device) Place() (rank, size int) { return d.world.rank, d.world.size }

// Add sums v over the ranks, or makes it NaN if the job has failed. Ranks whose checks differ have drifted apart.
func (d device) Add(v, check []float64) {
	kernel.Copy(d.world.message[:len(v)], v)
	d.world.exchange(len(v), check, nil)
	kernel.Copy(v, d.world.message[:len(v)])
}

// Err returns the failure of the job.
func (d device) Err() error { return d.world.err }

// Now returns rank 0's time at the last collective, so that all ranks measure the same durations.
func (d device) Now() time.Time { return d.world.start.Add(d.world.elapsed) }
