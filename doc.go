// Package lancbio is the root of a bilevel optimiser. Its default is a
// quasi-Newton solver, which needs no step sizes. It also implements LancBiO (Yang,
// Gao and Yuan, ICLR 2025) and the nine other methods of that paper.
//
// This package holds no code. Each one below imports only those before it:
//
//   - [github.com/lancbio/lancbio/vec]: vector kernels.
//   - [github.com/lancbio/lancbio/sparse]: CSR matrices and their products.
//   - [github.com/lancbio/lancbio/tridiag]: tridiagonal solves.
//   - [github.com/lancbio/lancbio/lanczos]: the Lanczos processes, CG and MINRES.
//   - [github.com/lancbio/lancbio/bilevel]: the solvers.
//   - [github.com/lancbio/lancbio/autodiff]: two formulas to a bilevel problem.
//     Start here to solve one of your own.
//   - [github.com/lancbio/lancbio/dataset]: files to matrices and labels.
//   - [github.com/lancbio/lancbio/tasks]: ready-made bilevel problems.
//   - [github.com/lancbio/lancbio/gpu]: their data passes on an OpenCL device.
//   - [github.com/lancbio/lancbio/cluster]: their data passes across MPI ranks.
//   - [github.com/lancbio/lancbio/classify]: finding wrong labels, and tuning a
//     classifier's penalties.
//
// The command [github.com/lancbio/lancbio/cmd/lancbio] cleans and tunes from files,
// and runs the paper's experiments.
package lancbio
