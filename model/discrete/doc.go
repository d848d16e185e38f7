// Package discrete computes ruin and dividends exactly in discrete time, on a lattice of
// surplus levels.
//
// No claim is truncated: every claim above the surplus causes ruin, so the survival function and the
// stop-loss transform account for all such claims at once. Where a method does cut the lattice short, it
// bounds the error that this causes. docs/methods.md has the equations.
//
// This package resolves scenarios, groups the scenarios that can share work, and chooses a method
// for each group (method.go). The methods are in its internal packages, each of which uses only
// the packages listed before it:
//
//	lattice    levels, distributions on them, and the memory budget
//	rule       one period: the dividend rule and the arrivals
//	measure    the functionals that the measures need
//	backward   backward induction, for a finite horizon
//	cycle      backward induction from claim to claim, for the commonest counter
//	forward    the distribution of the state, for the fund and for distributions
//	infinite   a linear system, for an infinite or very long horizon
//	policy     the best of all policies, and the bound on their dividends
//	refine     unit = "auto", by finer and finer lattices
package discrete
