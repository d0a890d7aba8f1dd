// Package cluster spreads the data passes of the learning tasks over the ranks
// of an MPI job.
//
// It needs cgo, an MPI 3 library, and the build tag mpi. In any other build, [Join]
// refuses a job of several ranks. Where pkg-config does not know the library as
// "mpi", build with CC=mpicc and -tags mpi,nopkgconfig, or with those
// tags and the library's flags in CGO_CFLAGS and CGO_LDFLAGS.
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
// So MPI_THREAD_FUNNELED is enough.
//
// # Cost
//
// With n rows, d features, k classes and z stored entries, a pass is 4ndk flops, or 4zk
// on sparse data, and reduces 8dk bytes. A loss is half a pass and 8 bytes, and
// hyper-cleaning's cross derivative half a pass and 8n. If a pass takes t on one machine,
// and the network has bandwidth B and latency L, a model of its time on P machines is
//
//	t/P + 16dk(P − 1)/(P·B) + 2L·log₂P.
//
// The manual's table takes 40 GFLOP/s a core on dense data, 0.24 ns for each entry and class
// on sparse data, and latencies of 50, 20 and 2 µs. None of it has been checked on a network.
//
// Ranks take no product in float32, merge no equal features, and neither sample rows for the
// preconditioner nor fit it to each class. So on large data the quasi-Newton solver takes
// another path than in one process.
package cluster
