//go:build mpi && cgo

package cluster

// maxCores is the size of Linux's cpu_set_t.
const maxCores = 1024

// ownCores has a 1 for each core that this process may run on: for all, if the system does not tell.
func ownCores() (own [maxCores]int32) {
	allowed := affinity()
	for i := range own {
		if allowed == nil || allowed(i) {
			own[i] = 1
		}
	}
	return own
}
