package shard

import (
	"cmp"
	"math"

	"github.com/finetti/finetti/model"
)

// rowWeight is the cost of making and writing a row, on the scale of [Weight].
const rowWeight = 2e4

// Weight returns a rough cost of a scenario. Unlike an engine's estimate it is instant, and it is the same on
// every processor, because the conversions to float64 forbid fused multiply-adds. It is part of the assignment to
// shards, so neither the formula nor its constants may change.
func Weight(s *model.Scenario) float64 {
	premium := s.Premium
	for _, p := range s.Premiums {
		premium = max(premium, p)
	}
	phases := float64(max(len(s.Arrivals.Claim), 1))
	if s.Time == model.Continuous {
		phases += float64(s.Portfolio.MaxContracts * max(s.Portfolio.YearStages, 1))
		if math.IsInf(s.Horizon, 1) {
			return float64(1e3 * phases * phases * (phases + 1e3))
		}
		return float64(1e5 * phases * phases * (phases + 1e3))
	}
	periods := min(s.Horizon, 2000)
	counters := 1.0
	top := min(cmp.Or(s.Cap, math.Inf(1)), s.Surplus+float64(premium*periods))
	switch s.Strategy {
	case model.Barrier:
		top = min(top, s.Threshold+premium)
	case model.Counter:
		counters = float64(max(s.H, 1))
		if s.Dividend.IsZero() {
			top = min(top, s.Threshold+float64(premium*(counters+1)))
		}
	case model.Fund:
		counters = periods
	}
	levels := top / cmp.Or(s.Unit, 1)
	if s.AutoUnit { // the lattices then follow the size of the claims, and not the currency
		const stepsInPremium = 50
		levels = 0
		if premium > 0 {
			levels = stepsInPremium * top / premium
		}
	}
	if weight := periods * counters * phases * (levels + 20) * (levels + 200); weight < 1e18 {
		return math.Floor(weight)
	}
	return 1e18
}
