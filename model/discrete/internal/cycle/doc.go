// Package cycle is a fast path for the commonest counter. That rule pays out all the surplus above its threshold b
// after h periods in a row at or above b. The count starts again after each dividend, and whenever the surplus
// drops under b.
//
// The package gives the same values as package backward, but it conditions on the time of the next claim, as in
// Singer (2013), "Algorithmic Analysis of a General Class of Discrete-based Insurance Risk Models". So it needs no
// separate values for each time waited since the last claim. Over few levels, those values are most of the work of
// a backward pass.
//
// Without a claim the path is certain. The surplus x rises by the premium c in each period. After some k periods it
// pays Z = x + kc - b, and is left on the threshold with the counter at its first value. Let W be the wait between
// claims and v a functional's discount. Let C_t be the value at the end of period t, given that a claim occurs in
// that period (claim.go). Then the moment of order n, at the start of a period t that follows a claim, is
//
//	V_t(x) = Σ_{w <= k} P(W = w) v^w C_{t+w-1}(x + wc) + v^k Σ_j C(n, j) Z^j B_{t+k}(k)^(n-j),
//
// where B_t(i)^(n) is P(W > i) times the value of being left on the threshold i periods after a claim.
// Any functional that is not a moment has only the term j = 0. B obeys an equation of the same
// form (wait.go).
package cycle
