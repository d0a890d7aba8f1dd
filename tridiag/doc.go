// Package tridiag solves the small tridiagonal problems that Krylov methods
// produce: linear systems ([Thomas], [LDL]), least squares ([LeastSquares],
// [Givens]) and extreme eigenvalues ([Extremes]).
//
// The factorisations grow by one row or column in O(1), as a Lanczos matrix
// does. Constructors allocate all the memory there is; only an error allocates
// afterwards. Slices of the wrong length cause a panic.
package tridiag

// negligible is the size, relative to the entries it came from, below which a
// computed number is taken for rounding error: 64 units in the last place.
const negligible = 0x1p-46
