package forward

// The fund's account has no bound, so no linear system gives its dividends at an infinite horizon. The pass stops
// after m periods instead. If no period pays more than M, and v is the discount, the later dividends are worth at
// most
//
//	R = M v^m / (1 - v),
//
// and they are paid only on the paths that have survived. By Minkowski's inequality they move the k-th root of the
// k-th moment by at most R P(T > m)^(1/k). The bound for k = 2 also holds for the standard deviation.

import (
	"math"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/problem"
)

// remainderShare is the share of a value that the periods left out may hold.
const remainderShare = measure.FullAccuracy / 4

// mostPaid returns M, the most that any period after the first can pay. Under a cap, that includes what the account
// has added to the surplus.
func (p *pass) mostPaid() float64 {
	_, most := p.Rule.HomogeneousFrom()
	if most == lattice.Unbounded {
		most = p.Arrivals.Premiums.Hi + p.account.minSurplus
	}
	return float64(most)
}

// remainder returns the most by which the later periods can move the k-th root of the k-th moment.
func (p *pass) remainder(k int) float64 {
	rest := p.mostPaid() * math.Pow(p.Discount, float64(p.period)) / (1 - p.Discount)
	return rest * math.Pow(p.survivors()[0], 1/float64(k))
}

// isSettled reports whether the moments of the dividends have reached their values at an infinite horizon, to
// within the accuracy. If the standard deviation will be computed from those moments, it must have settled too.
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
