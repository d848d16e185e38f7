// Package backward finds values by backward induction over the periods.
//
// Let V(x, d, i) be a functional in the state with level x, counter value d and phase i,
// and V' the same one period later. With c the premium, v the functional's discount, and
// no dividend, one period is the Bellman recursion
//
//	V(x, d, i) = v Σ_j A0[i][j] V'(x + c, d', j)
//	           + v Σ_j A1[i][j] (Σ_{y <= x + c} P(Y = y) V'(x + c - y, d', j) + ω(x + c)),
//
// where A0 and A1 are the phase's transitions without and with a claim Y, d' is the
// counter's next value, and ω is the expected penalty of a claim that ruins. At the horizon
// V is 0, or 1 for survival. A dividend adds a step of its own: see pay.go.
//
// Singer (2013), "Algorithmic Analysis of a General Class of Discrete-based Insurance Risk
// Models", defines the counter. For the rest see Asmussen, S. and Albrecher, H. (2010), Ruin
// Probabilities, 2nd edition, World Scientific.
//
// period.go is the plain recursion, in which every sum has terms of one sign, so that small
// probabilities keep their digits. Its fast paths are in fused.go, and in convolve.go and the files
// that it names. At a long horizon capped.go and ceiling.go follow only the levels
// that matter. schedule.go makes the payments of a schedule, which choose.go lets a caller make up
// as it goes, and policy.go takes the best dividend in place of a rule's. penalties.go adds the
// penalties that depend on a period's start. variance.go and centred.go carry a variance in place of a second moment.
package backward
