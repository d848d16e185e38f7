// Package forward carries the distribution of one problem's state forward in time.
//
// With F(x, d, i) the probability of being solvent at level x with counter value d in phase
// i, and no dividend, one period is the Chapman-Kolmogorov equation
//
//	F'(x, d', j) = Σ_i A0[i][j] F(x - c, d, i) + Σ_i A1[i][j] Σ_y P(Y = y) F(x - c + y, d, i),
//
// in the notation of the package backward. Beside each probability goes E[S^k; that state] for
// the dividends S so far, which a payment changes by the binomial theorem.
//
// It serves where going backward cannot: for distributions, for quantiles of the time of ruin,
// and for the fund, whose states are known only by reaching them. It is also the quicker way to
// many penalties, as they all share one distribution.
package forward
