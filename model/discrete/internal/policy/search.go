package policy

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// Tolerance is the share of the mean dividends by which a schedule may pay less than the best one. If the search
// cannot show that, [Found.Note] gives the larger share.
const Tolerance = 1e-4

// ExactGain is the [Insurer.LeastGain] for a model that lies exactly on its lattice. It is just large enough to
// keep rounding error from opening bands.
const ExactGain = 1e-10

// Found is the best schedule within a limit on ruin. If no schedule is feasible, it is the safest one.
type Found struct {
	Table    *schedule.Table
	Feasible bool
	Note     string
}

// Best returns the schedule that pays the most with ruin at most q. In its table, one step of the lattice is worth
// unit.
func Best(ctx context.Context, insurer Insurer, q, unit float64) Found {
	in := insurer.prepare(ctx, 0)
	whole := in.frontier(nil, frontierAccuracy).At(q)
	s := search{induction: in, q: q, mean: whole.Safe.Mean, multiplier: whole.Safe.Multiplier}
	s.choices = in.record(in.best(s.multiplier, nil))
	found := Found{Feasible: !math.IsNaN(whole.Height)}
	if found.Feasible {
		most := s.branchAndBound(whole)
		if most-s.mean > Tolerance*most {
			found.Note = fmt.Sprintf("the search for the best schedule was cut short; another may pay up to %.2g%% more", 100*(most/s.mean-1))
		}
	}
	found.Table = s.extended(ctx).table(unit)
	return found
}

// Safest returns the schedule that pays nothing until the horizon.
func Safest(horizon int, keep float64) *schedule.Table {
	return schedule.OfList(append(slices.Repeat([]float64{math.Inf(1)}, horizon-1), keep))
}

// frontierAccuracy is the relative accuracy of a frontier's height. It is so fine that hardly any vertex can lie
// between the two that bracket q.
const frontierAccuracy = 1e-11

// search holds the best schedule found so far, its mean dividends, and the multiplier from which it came.
type search struct {
	*induction
	q float64

	choices          choices
	mean, multiplier float64
}

// extended returns the best schedule with choices added for higher levels, which this insurer cannot reach. A user
// may apply the schedule to another premium or surplus, which can reach them. The added barriers are the best ones
// for the same multiplier.
func (s *search) extended(ctx context.Context) choices {
	in := s.prepare(ctx, s.startAbove(s.choices))
	best := in.best(s.multiplier, nil)
	return in.record(func(at place, mean, ruin []float64, kept []int) {
		best(at, mean, ruin, kept)
		s.choices.follow(at, kept)
	})
}

// startAbove returns an initial level so high that even the first periods are likely to reach their barriers.
func (in Insurer) startAbove(c choices) int {
	afterPremium := lattice.Steps(in.Surplus+in.PremiumIn(0), in.Unit)
	return 2 * max(afterPremium, c.highestBarrier(), in.Keep)
}
