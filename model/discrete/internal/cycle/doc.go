// Package cycle is the fast path of the main job: a counter that pays out all above its threshold b
// after h periods in a row at or above it, and starts again after each dividend and each fall.
//
// It gives the values of package backward, but by conditioning on the next claim, as in Singer (2013),
// "Algorithmic Analysis of a General Class of Discrete-based Insurance Risk Models". So it keeps no
// value for each time waited so far, which is most of the work of a pass over few levels.
//
// Without a claim the path is certain. The surplus x rises by the premium c, and after some k periods
// it pays Z = x + kc - b and is left on the threshold with the counter at its first value. Let W be the
// wait, v a functional's discount, and C_t the value of the end of period t given that a claim falls in
// it (claim.go). Then the moment of order n, at the start of a period t that follows a claim, is
//
//	V_t(x) = Σ_{w <= k} P(W = w) v^w C_{t+w-1}(x + wc) + v^k Σ_j C(n, j) Z^j B_{t+k}(k)^(n-j),
//
// where B_t(i)^(n) is P(W > i) times the value of being left on the threshold i periods after a claim.
// Any functional that is not a moment has only the term j = 0. B obeys the same equation (wait.go).
package cycle
