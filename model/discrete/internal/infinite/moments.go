package infinite

import (
	"math"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/numeric"
)

// This file finds the exact right side of the boundary condition for a higher moment M_k of the discounted
// dividends.
//
// The constant term of M_k draws on the lower moments, which are not known above the cut. But suppose that the
// upper random walk pays the same dividend in every period, before any claim. Let d be the dividend's value at the
// start of the period, and N_j = v^j P M_j. The binomial theorem gives
//
//	M_j = N_j + Σ_{i >= 1} C(j, i) d^i N_{j-i}.
//
// Let μ be the invariant measure for the discount v^k, and n_j the sum of μ N_j over the levels from L up. Applied
// to M_j, the left side of M_k's boundary condition is the sum of μ (M_j - v^k P M_j), so
//
//	left(M_j) = (1 - v^(k-j)) n_j + Σ_{i >= 1} C(j, i) d^i n_{j-i}.
//
// The lower moments have been solved under the cut, so this equation gives n_j for each j < k in turn. For j = k
// the first term vanishes, and the remaining sum is the right side that is wanted.

// hasExactRightSide reports whether row r is a moment to which this method applies at an infinite horizon.
func (sys *system) hasExactRightSide(r int) bool {
	row := &sys.Rows[r]
	return row.Order > 1 && row.IsOverAllPaths() && !sys.Central && sys.Discount < 1 && sys.walk.steadyDividend() > 0
}

// steadyDividend returns the dividend that the walk pays in every period before any claim, or 0 if it pays no such
// fixed amount.
func (w *upperRandomWalk) steadyDividend() int {
	if len(w.cycle) > 1 || w.paysAfterClaim || w.dividends[0] == nil || w.dividends[0].Least != w.dividends[0].Most {
		return 0
	}
	return w.dividends[0].Most
}

// sumOfLowerMoments returns the right side of the boundary condition for row r, which must pass
// [system.hasExactRightSide].
func (sys *system) sumOfLowerMoments(r int, b *boundaryCondition) complex128 {
	k, d := sys.Rows[r].Order, float64(sys.walk.steadyDividend())
	if !sys.walk.paysAtStart {
		d *= sys.Discount
	}
	n := make([]complex128, k)
	paid := func(j int) (sum complex128) {
		for i := 1; i <= j; i++ {
			sum += scale(n[j-i], numeric.Binomials[j][i]*lattice.Power(d, i))
		}
		return sum
	}
	for _, at := range b.states {
		n[0] += at.weight / -numeric.Expm1(-b.root)
	}
	for j := 1; j < k; j++ {
		discounted := -math.Expm1(math.Log(sys.Discount) * float64(k-j))
		n[j] = scale(b.leftSide(sys.solved[r-k+j].x)-paid(j), 1/discounted)
	}
	return paid(k)
}
