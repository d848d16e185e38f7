// Package discrete computes ruin and dividends exactly in discrete time, by
// backward induction on a lattice of surplus levels.
//
// A state is a level, a counter value and a phase of the arrival process. A
// strategy is a rule for one period (rule.go) and arrivals are a set of phases
// (arrivals.go); one backward pass (pass.go) serves every pair of them. The pass
// carries a row of values for each quantity that the measures need
// (measures.go), over only the levels that can be reached (reach.go). Its fast
// paths are in fused.go and convolve.go.
//
// The same rules drive the other methods: a forward pass for the fund and for
// distributions (forward.go), a direct solve for an infinite horizon (steady.go),
// and for a long one a pass under a cap (capped.go) or the inverse of a
// generating function (invert.go). One function chooses among them (method.go).
//
// Under unit = "auto" the package refine solves a scenario through this engine, on
// finer and finer lattices (auto.go).
//
// On the plain path every sum has terms of one sign, so small probabilities keep
// their digits. No claim is truncated: all claims above the surplus ruin alike,
// and the claim law's survival function and stop-loss sum stand for them.
package discrete
