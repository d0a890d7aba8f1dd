// Package bilevel minimises φ(x) = f(x, y*(x)), where y*(x) minimises g(x, ·).
//
// At a point (x, y) write A = ∇²yy g, J = ∇²xy g and b = ∇y f. The gradient of
// φ, the hyper-gradient, is ∇x f − J A⁻¹b at y = y*(x). Finding y* and A⁻¹b
// exactly at every x is wasteful, since x is about to move, so a [Solver]
// improves x, y and v ≈ A⁻¹b together. [Options] chooses among three solvers.
//
// The default is the quasi-Newton solver, which needs no step sizes. x takes
// L-BFGS steps. After each, y catches up by Newton's method, and v by conjugate
// gradients.
//
// The adaptive solver needs none either, and has a bounded cost for each iteration. It
// is LancBiO's single loop, and suits a live service, mini-batches and data that changes.
//
// Given the step sizes λ and θ, the paper's iteration runs instead (Yang, Gao
// and Yuan: LancBiO, ICLR 2025). Iteration k
//
//  1. estimates v, in the way the [Method] prescribes;
//  2. steps x ← x − λₖ (∇x f − J v);
//  3. takes a few steps y ← y − θₖ ∇y g at the new x.
//
// The methods are LancBiO, its two relatives and the seven that the paper
// compares it with.
//
// To solve a problem of your own, write its two formulas with package autodiff, and
// pass the result to [NewSolver]. To derive it by hand, use [FromFuncs] or implement
// [Problem], and test it with [Check]. [FromGradients] supplies second
// derivatives if you have none, and [Hypergradient] serves an outer optimiser of
// your own. [Solver.WriteCheckpoint] and [Solver.Restore] carry a run from one
// process to another.
package bilevel
