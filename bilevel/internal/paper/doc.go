// Package paper is the outer loop of Yang, Gao and Yuan (ICLR 2025), with given
// step sizes, and the ten estimators of the hyper-gradient that it compares.
//
// # Bias
//
// Four estimators settle near the solution rather than on it. With a the least
// eigenvalue of A, their errors are
//
//	stocBiO  (1 − ηa)^(I+1), relative, since the series is cut short
//	TTSA     (1 − ηa)^I in the mean, plus the noise of drawing a term
//	F2SA     of order 1/μ; μ starts at 1, and is below 2 after 3,000 iterations
//	HJFBiO   of order δ², plus the gradients' rounding error over δ = 1e-5
//
// # Corrections to the paper's listings
//
//   - They restart when k mod m = 1, which never holds for m = 1. We count the steps of the epoch.
//   - They solve with Q, which has j + 1 columns when Tⱼ is j × j. We use the first j.
//   - They set v̄ = vₖ at a restart, before vₖ exists. We use vₖ₋₁.
//   - They divide by ‖b − w‖, which can be 0. We keep v̄, which is then exact.
//   - They divide by β, which is 0 whenever A = I. We end the epoch, and x moves in an
//     epoch's last iteration even if m₀ has not passed.
//   - They assume that Tⱼ is positive definite, though a drifting A can make it indefinite.
//     We end the epoch, and keep the last good v.
//   - They assume that SubBiO's two vectors are independent. We orthonormalise them, solve
//     on a line if they are parallel, and set v = 0 if b = 0.
//
// One guard is not in the paper: on mini-batches, an epoch starts from v̄ = 0 whenever
// ‖A v̄‖ > 4‖b‖. Without it v grows without bound, as on MNIST with m = 10.
package paper
