//go:build !mpi || !cgo

package cluster

import "fmt"

// connect has nothing to connect with. One rank needs nothing, but several would
// each do the whole job and write the same files.
func connect(ranks int) (network, error) {
	if ranks == 1 {
		return nil, nil
	}
	return nil, fmt.Errorf("%w: started as one of %d ranks, which needs a build with cgo and -tags mpi", ErrUnavailable, ranks)
}
