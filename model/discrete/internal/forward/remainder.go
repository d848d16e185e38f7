package forward

// The fund's account has no bound, so no linear system gives its dividends at an infinite
// horizon. But if no period pays more than M, those after m periods are worth at most
//
//	R = M v^m / (1 - v),
//
// and only on the paths that have survived. By Minkowski's inequality they move the k-th root
// of the k-th moment by at most R P(T > m)^(1/k), and the standard deviation as for k = 2.

import (
	"math"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/problem"
)

// remainderShare is the share of a value that the periods left out may hold.
const remainderShare = measure.FullAccuracy / 4

// mostPaid returns M, for any period but the first. A cap can also pay what the account has topped up.
func (p *pass) mostPaid() float64 {
	_, most := p.Rule.HomogeneousFrom()
	if most == lattice.Unbounded {
		most = p.Arrivals.Premiums.Hi + p.account.minSurplus
	}
	return float64(most)
}

// remainder returns the bound for the k-th root of the k-th moment.
func (p *pass) remainder(k int) float64 {
	rest := p.mostPaid() * math.Pow(p.Discount, float64(p.period)) / (1 - p.Discount)
	return rest * math.Pow(p.survivors()[0], 1/float64(k))
}

// isSettled reports whether the moments of the dividends are those of an infinite horizon, and
// the standard deviation too if it is to be read from them.
func (p *pass) isSettled(f *measure.Functionals, rows []float64) bool {
	for r, row := range f.Rows {
		if k := float64(row.Order); k*p.remainder(row.Order) > remainderShare*math.Pow(rows[r], 1/k) {
			return false
		}
	}
	if len(f.SDs) == 0 || f.Cancels(rows[0], rows[1], p.roundingError()) {
		return true
	}
	return p.deviationIsSettled(rows[0], rows[1]-rows[0]*rows[0])
}

func (p *pass) deviationIsSettled(mean, variance float64) bool {
	return p.remainder(2) <= remainderShare*max(math.Sqrt(variance), measure.NegligibleSD*mean)
}

// likelyHorizon returns about how many periods an infinite horizon takes.
func likelyHorizon(of *problem.Problem) float64 {
	return math.Ceil(math.Log(remainderShare/100) / math.Log(of.Discount))
}
