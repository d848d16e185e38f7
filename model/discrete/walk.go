package discrete

import (
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// walk is a rough picture of the surplus above the thresholds, as a random walk
// with independent steps. It guides the choice of a method, and no value rests on it.
type walk struct {
	periods         float64
	premium         float64
	drift, variance float64 // in one period
	// claimsAbove returns about how many claims in one period are above a level.
	claimsAbove func(level int) float64
}

// summarise describes an outlined pass by the mean over some hundreds of periods.
func (p *pass) summarise(s *model.Scenario) walk {
	a := p.arrivals
	periods := min(p.periods, max(500, min(4*len(a.phases), 2e7/len(a.phases))))
	w := walk{periods: s.Horizon, premium: float64(a.premiums.hi - 1)}
	rates, shares := make([]float64, len(a.kinds)), a.sharesOf(a.starts[firstWaitKey{}])
	for range periods {
		for i, ph := range a.phases {
			w.drift += shares[i] * float64(ph.premium) / float64(periods)
			for _, kind := range ph.kinds {
				rates[kind.to] += shares[i] * ph.claim * kind.prob / float64(periods)
			}
		}
		shares = a.advance(shares)
	}
	claims := 0.0
	for i, kind := range a.kinds {
		if rates[i] > 0 {
			claims += rates[i] * kind.size.mean()
			w.variance += rates[i] * (2*kind.size.tail(2, 0) + kind.size.mean())
		}
	}
	w.drift -= claims
	if !math.IsInf(claims, 1) {
		w.variance -= claims * claims
	}
	for _, bands := range p.reach.rule {
		for _, po := range []*payout{bands[len(bands)-1].opening, bands[len(bands)-1].quiet.payout} {
			if po != nil && s.Above == model.Consecutive {
				w.drift -= po.amounts(p.tables, s.Unit).mean()
			} else if po != nil {
				w.drift -= po.amounts(p.tables, s.Unit).mean() / float64(len(p.reach.rule))
			}
		}
	}
	w.claimsAbove = func(level int) (rate float64) {
		for i, kind := range a.kinds {
			size, number := kind.size.lattice, rates[i]
			if !s.ClaimCount.IsZero() { // a sum is costly to tabulate, and its tail is that of its terms
				size = s.ClaimSize.OnLattice(s.Unit)
				number = claims / meanOf(size, 0)
			}
			if number > 0 {
				rate += number * meanOf(size, level*3/4) * 4 / float64(level)
			}
		}
		return rate
	}
	return w
}

// meanOf returns E[max(Y - level, 0)], or +Inf if that cannot be found.
func meanOf(law dist.Lattice, level int) float64 {
	mean, err := law.Tail(level, 1)
	if err != nil {
		return math.Inf(1)
	}
	return mean
}

// margin guesses how far above the thresholds a cap must lie, by the normal
// approximation. It returns far if that is more than half the room there is.
func (w walk) margin(room int, accuracy float64) int {
	rare := accuracy * 1e-4
	for margin := 32 + 2*w.premium; 2*margin < float64(room); margin *= 1.25 {
		variance := min(w.variance, 4*w.premium*margin) // claims above the margin do not help the surplus up
		lundberg := w.periods * math.Exp(-2*math.Abs(w.drift)*margin/variance)
		rise := max(margin-w.drift*w.periods, 0)
		switch {
		case w.drift < 0 && lundberg < rare, w.drift >= 0 && math.Exp(-rise*rise/(2*variance*w.periods)) < rare:
			return int(margin)
		case w.drift < 0 && math.Exp(-margin*margin/(2*variance*w.periods)) < rare:
			return int(margin)
		case w.drift > 0 && lundberg < rare && w.periods*w.claimsAbove(int(margin)) < rare:
			return int(margin)
		}
	}
	return far
}

// isHeavy reports whether the surplus drifts up, and yet one claim can ruin it late in the horizon.
func (w walk) isHeavy() bool {
	return w.drift > 0 && w.claimsAbove(int(min(w.premium*w.periods, 1<<20)/4)+4) > 1e-30
}

// sharesOf returns the chance of each phase under a choice.
func (a *arrivals) sharesOf(choice []edge) []float64 {
	shares := make([]float64, len(a.phases))
	for _, e := range choice {
		shares[e.to] = e.prob
	}
	return shares
}

// advance returns the chance of each phase one period later.
func (a *arrivals) advance(shares []float64) []float64 {
	next := make([]float64, len(shares))
	for i, ph := range a.phases {
		for _, e := range ph.next {
			next[e.to] += shares[i] * ph.quiet * e.prob
		}
		for _, kind := range ph.kinds {
			for _, e := range a.kinds[kind.to].next {
				next[e.to] += shares[i] * ph.claim * kind.prob * e.prob
			}
		}
	}
	return next
}
