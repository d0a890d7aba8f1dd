// Package signals undoes what a C library does to the process's signal handlers.
//
// PoCL's compiler, for one, takes SIGUSR1, SIGQUIT, SIGSEGV and others as it loads.
// The Go runtime does not notice, so os/signal would then miss them.
//
// The package is empty without cgo and one of the tags opencl and mpi.
package signals
