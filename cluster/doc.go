// Package cluster spreads the data passes of the learning tasks over the ranks
// of an MPI job.
//
// It needs cgo, an MPI 3 library, and the build tag mpi. In any other build, [Join]
// refuses a job of several ranks. Where pkg-config does not know the library as
// "mpi", build with CC=mpicc and -tags mpi,nopkgconfig.
//
// Every rank runs the same program, with the same solver state. Only the rows of
// the data are divided: a rank sweeps its own, and one all-reduce adds up the
// results. MPI gives every rank the same sum, so all take the same decisions.
// The two things that would differ, the time and an interrupt, travel in that
// all-reduce too.
//
// All ranks must make the same calls, in the same order, on the World and on any
// task or solver that uses it. That includes Measure and WriteCheckpoint, which
// evaluate the problem. None of it is safe for concurrent use, but any
// goroutine may make the calls: MPI runs on a thread of its own, from [Join] to
// [World.Leave].
package cluster
