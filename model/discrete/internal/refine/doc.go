// Package refine finds the values of a model without a lattice (unit = "auto"),
// by solving it on finer and finer lattices and extrapolating to a step of 0.
//
//  1. A period's total of claims is computed on a very fine lattice, once for all
//     the problems that share it (total.go, weights.go), and only the total is
//     rounded, keeping its mean (rounded.go).
//  2. The step divides as many of the problem's amounts as it can (plan.go).
//  3. On each lattice the problem becomes a few that the engine can solve, and
//     amounts between lattice points are interpolated among them (stencil.go,
//     rule.go, measures.go). The part of the total that is all but certain comes
//     off both the premium and the claims.
//  4. Level 0 is solvent, so the error is a h + b h² + ... in the step h.
//     Richardson's extrapolation removes those terms, and the change from one
//     extrapolation to the next estimates the rest (extrapolate.go).
//
// solve.go, bound.go and distribution.go each halve the step until that estimate
// is within the tolerance.
package refine
