// Package backward computes ruin probabilities, penalties and moments of the dividends by backward induction over
// the periods. Each of these is a functional of the surplus process, and has one row of values in every state.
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
// Every sum in the recursion has terms of one sign, so small probabilities keep their digits. The files are:
//
//	pass.go, prepare.go     set up a pass and run it
//	period.go, pay.go       the recursion above, and the payment of a dividend
//	penalties.go            the expected penalties at ruin
//	convolve.go             the sum over y, with recurrence.go and fourier.go as its faster methods
//	fused.go                a faster way to the rest of a period
//	variance.go, centred.go a variance in place of a second moment
//	capped.go, ceiling.go   long horizons, on only the levels that matter
//	schedule.go, choose.go  the payments of a schedule, given in advance or chosen during the pass
//	policy.go               the best dividend in each state, in place of a rule
//	operator.go             one period as an operator, for the infinite horizon
//	workspace.go, cost.go   the memory of a pass, and estimates of its cost
package backward
