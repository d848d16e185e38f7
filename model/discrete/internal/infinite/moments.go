package infinite

import (
	"math"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/precise"
)

// The s of a moment M_k draws on the lower ones, which are not known above the cut. But if the
// upper random walk pays the same amount before the claim of every period, their own equations give the right
// side of M_k's boundary condition. With d its value at the period's start and N_j = v^j P M_j, the binomial theorem says
//
//	M_j = N_j + Σ_{i >= 1} C(j, i) d^i N_{j-i}.
//
// Let n_j be the sum of μ N_j from the level L up, with the μ of M_k, which v^k P leaves as it is.
// The left side of the condition, taken of M_j, is the sum of μ (M_j - v^k P M_j). So
//
//	left(M_j) = (1 - v^(k-j)) n_j + Σ_{i >= 1} C(j, i) d^i n_{j-i}.
//
// That gives each n_j for j < k in turn, and then the last sum for j = k is the right side.

// hasExactRightSide reports whether that holds for a row at an infinite horizon.
func (sys *system) hasExactRightSide(r int) bool {
	row := &sys.Rows[r]
	return row.Order > 1 && row.IsOverAllPaths() && !sys.Central && sys.Discount < 1 && sys.walk.steadyDividend() > 0
}

// steadyDividend returns what every period pays before its claim, or 0 if that is not one fixed amount.
func (w *upperRandomWalk) steadyDividend() int {
	if len(w.cycle) > 1 || w.paysAfterClaim || w.dividends[0] == nil || w.dividends[0].Least != w.dividends[0].Most {
		return 0
	}
	return w.dividends[0].Most
}

// sumOfLowerMoments returns the right side for such a row.
func (sys *system) sumOfLowerMoments(r int, b *boundaryCondition) complex128 {
	k, d := sys.Rows[r].Order, float64(sys.walk.steadyDividend())
	if !sys.walk.paysAtStart {
		d *= sys.Discount
	}
	n := make([]complex128, k)
	paid := func(j int) (sum complex128) {
		for i := 1; i <= j; i++ {
			sum += scale(n[j-i], lattice.Binomials[j][i]*lattice.Power(d, i))
		}
		return sum
	}
	for _, at := range b.states {
		n[0] += at.weight / -precise.Expm1(-b.root)
	}
	for j := 1; j < k; j++ {
		discounted := -math.Expm1(math.Log(sys.Discount) * float64(k-j))
		n[j] = scale(b.leftSide(sys.solved[r-k+j].x)-paid(j), 1/discounted)
	}
	return paid(k)
}
