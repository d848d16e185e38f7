// Package forward carries the distribution of one problem's state forward in time.
//
// With F(x, d, i) the probability of being solvent at level x with counter value d in phase
// i, and no dividend, one period is the Chapman-Kolmogorov equation
//
//	F'(x, d', j) = Σ_i A0[i][j] F(x - c, d, i) + Σ_i A1[i][j] Σ_y P(Y = y) F(x - c + y, d, i),
//
// in the notation of package backward. Each probability is accompanied by the moments E[S^k; that state] of the
// discounted dividends S so far. A payment changes those moments by the binomial theorem.
//
// The forward pass computes what a backward pass cannot: distributions, quantiles of the time of ruin, and the
// strategy with a fund, whose states are known only once they are reached.
package forward
