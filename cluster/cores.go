package cluster

import "runtime"

// Cores returns this rank's share of the cores that it may use. A core is divided
// among those ranks on its machine whose affinity masks have it.
func (w *World) Cores() int {
	if w == nil {
		return runtime.GOMAXPROCS(0)
	}
	const rounding = 1e-9 // so that three thirds make a whole
	return max(1, int(float64(runtime.GOMAXPROCS(0))*w.share+rounding))
}

// coreShare returns the part of its own cores, those with a 1, that falls to a rank.
// users counts the ranks that may use each core.
func coreShare(own, users []int32) float64 {
	var cores, parts float64
	for i, mine := range own {
		if mine != 0 {
			cores++
			parts += 1 / float64(users[i])
		}
	}
	return parts / cores
}
