// Package policy finds the greatest mean dividends under a limit q on the probability of ruin, and a schedule of
// barriers that pays them. That is a constrained Markov decision problem.
//
// For a Lagrange multiplier L >= 0, backward induction gives the policy with the greatest E[S] - L P(ruin). Plotted
// by ruin and dividends, those policies are the vertices of a concave frontier (frontier.go). The frontier's height
// at q bounds every policy. A random choice between the two vertices on either side of q would reach that height.
//
// A schedule makes no random choices. The vertex just under q is usually as good, to within the tolerance. Where it
// is not, branch and bound searches between the two vertices (branch.go).
//
//	frontier.go   the multiplier for a limit, by cutting planes
//	bellman.go    the best levels to keep under one multiplier
//	choices.go    such levels as bands, and as the rows of a table
//	search.go     the best schedule on a lattice
//	branch.go     branch and bound
//	smooth.go     barriers between lattice points, for unit = "auto"
//
// Altman, E. (1999). Constrained Markov Decision Processes. Chapman & Hall/CRC. For bands, see
// Schmidli, H. (2008). Stochastic Control in Insurance, section 1.2. Springer.
package policy
