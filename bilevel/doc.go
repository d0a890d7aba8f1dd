// Package bilevel minimises φ(x) = f(x, y*(x)), where y*(x) minimises g(x, ·).
//
// At a point (x, y) write A = ∇²yy g, J = ∇²xy g and b = ∇y f. The gradient of
// φ, the hyper-gradient, is ∇x f − J A⁻¹b at y = y*(x). Finding y* and A⁻¹b
// exactly at every x is wasteful, since x is about to move, so a [Solver]
// improves all three together. Iteration k
//
//  1. estimates v ≈ A⁻¹b, in the way the [Method] prescribes;
//  2. steps x ← x − λₖ (∇x f − J v);
//  3. takes a few steps y ← y − θₖ ∇y g at the new x.
//
// That is the paper's iteration, which runs when [Options] gives λ and θ. Without
// them, an automatic rule chooses every step: x takes quasi-Newton steps, and
// waits after each until y and v have caught up.
//
// The default method is LancBiO (Yang, Gao and Yuan, ICLR 2025). The
// others are its two relatives and the seven methods that paper compares it with.
//
// To solve a problem of your own, implement [Problem], test its derivatives
// with [Check], and pass it to [NewSolver]. [FromGradients] supplies second
// derivatives if you have none, and [Hypergradient] serves an outer optimiser of
// your own. [Solver.WriteCheckpoint] and [Solver.Restore] carry a run from one
// process to another.
package bilevel
