// Package discrete computes ruin and dividends exactly in discrete time, on a lattice of
// surplus levels.
//
// No claim is truncated: all the claims above the surplus ruin alike, so the survival function
// and the stop-loss transform stand for them. Where a method does cut the lattice short, it
// bounds the effect. docs/methods.md has the equations.
//
// This package resolves scenarios, groups those that can share work, and chooses a method for
// each group (method.go). The methods are in its internal packages, each of which uses only
// those listed before it:
//
//	lattice    levels, distributions on them, and the memory budget
//	rule       one period: the dividend rule and the arrivals
//	measure    the functionals that the measures need
//	backward   backward induction, for a finite horizon
//	cycle      the same from claim to claim, for the commonest counter
//	forward    the distribution of the state, for the fund and for distributions
//	infinite   a linear system, for an infinite or very long horizon
//	policy     the best of all policies, and the bound on them
//	refine     unit = "auto", by finer and finer lattices
package discrete
