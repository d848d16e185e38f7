// Package infinite solves the discrete model at an infinite horizon. It also solves very long finite horizons, by
// inverting a generating function.
//
// A row is one expectation that is carried for every state, such as the probability of ruin or a moment of the
// dividends (see the package measure). One period of the backward recursion takes a row's values x to s + v P x,
// where P is the matrix of transitions without ruin, v is the row's discount factor, and the constant term s is
// what the period itself pays or costs. The values at an infinite horizon therefore solve the linear system
//
//	x = s + v P x.
//
// Their generating function in the horizon solves the same system with v z in place of v. An [Operator] applies
// one period, so this package does not need to know how s is made.
//
// The solution has these steps:
//
//  1. If the rule does not bound the surplus, the lattice is cut off at some level (system.go).
//  2. The chain P is censored to the states just after a claim (censored.go, factor.go), and is
//     factored by Gaussian elimination without subtraction (gth.go, batch.go). Where the surplus
//     is a plain random walk, each eliminated row follows from the row above it (toeplitz.go).
//  3. The elimination and the drift show whether ruin is certain (recurrence.go).
//  4. The rows are solved in turn (rows.go, apply.go). Above the thresholds the surplus is a Markov
//     additive process (walk.go), and the root of its Lundberg equation (lundberg.go) gives one exact
//     equation that stands for all the levels beyond the cut (boundary.go, moments.go).
//  5. The error that the cut causes is bounded (cut.go), and the cut is raised until that bound is
//     within the accuracy (solver.go).
//
// invert.go recovers the values at a finite horizon from the generating function. occupation.go solves the
// transposed system, which gives a whole distribution at ruin.
//
// For censoring see Latouche, G. and Ramaswami, V. (1999), Introduction to Matrix Analytic Methods in Stochastic
// Modeling, SIAM. For Lundberg's equation and Markov additive processes see Asmussen, S. and Albrecher, H. (2010),
// Ruin Probabilities, 2nd edition, World Scientific.
package infinite
