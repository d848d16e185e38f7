// Package infinite finds the values that do not depend on the period: those of an infinite
// horizon, and the generating functions of those at finite ones.
//
// If one period of the backward recursion takes a row's values x to s + v P x, their limit
// obeys the linear system
//
//	x = s + v P x,
//
// and their generating function in the horizon obeys the same with v z in place of v. An
// [Operator] applies that period, so this package need not know how s comes about.
//
//  1. The chain P is censored to the phases just after a claim (censored.go), and the system is
//     solved by Gaussian elimination without subtraction (gth.go, batch.go, system.go). Where the
//     surplus is a plain random walk, each row follows from the one above it (toeplitz.go).
//  2. If the rule does not bound the surplus, the lattice is cut. Above the thresholds the surplus
//     is a Markov additive process (walk.go), and the root of its Lundberg equation gives one
//     exact equation for all the levels beyond (boundary.go).
//  3. The cut is raised until a bound on its effect is within the accuracy (cut.go).
//
// invert.go recovers the values at a very long finite horizon from the generating function, and
// occupation.go solves the transposed system, for a distribution.
//
// For censoring see Latouche, G. and Ramaswami, V. (1999), Introduction to Matrix Analytic Methods
// in Stochastic Modeling, SIAM. For Lundberg's equation and Markov additive processes see Asmussen, S.
// and Albrecher, H. (2010), Ruin Probabilities, 2nd edition, World Scientific.
package infinite
