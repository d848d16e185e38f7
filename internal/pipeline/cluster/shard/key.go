package shard

import (
	"fmt"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// bundleKey returns a comparable value that is equal for scenarios which go to the same shard. These are the
// scenarios that shared a pass in the first release.
//
// The key is frozen, and is separate from the engines' keys, because engines may come to share more or less while
// stored shards must still fit new shards. The key decides where a scenario is computed and never its values, so a
// field that the key lacks can only make the shards less even. A new field of a scenario may be added to the key,
// since that field has the same value throughout any older study.
func bundleKey(s model.Scenario) any {
	if s.Time == model.Continuous {
		s.Surplus = 0
		return describe(&s)
	}
	s = s.WithDefaults()
	key := discreteKey{
		unit: s.Unit, premium: s.Premium, discount: s.Discount, cap: s.Cap,
		size: s.ClaimSize.String(), wait: s.ClaimWait.String(), count: s.ClaimCount.String(),
		strategy: s.Strategy, rule: ruleKeyOf(&s),
	}
	key.later = laterFields(&s)
	if s.AutoUnit {
		key.tolerance = s.Tolerance
	}
	if s.Arrivals.Claim != nil {
		key.arrivals = fmt.Sprint(arrivalsFields(&s.Arrivals), s.Premiums, s.ClaimSizes)
	}
	switch {
	case s.Strategy == model.Fund:
		s.Horizon = 0
		key.rest = describe(&s)
	case math.IsInf(s.Horizon, 1):
		s.Surplus = 0
		s.Counter = 0
		key.rest = describe(&s)
	}
	return key
}

// discreteKey is the key in discrete time.
type discreteKey struct {
	unit, tolerance, premium, discount, cap float64
	size, wait, count, arrivals             string
	strategy                                model.Strategy
	rule                                    ruleKey
	later                                   string
	rest                                    string // the other fields, for the fund and the infinite horizon, where fewer scenarios share a pass
}

// ruleKey holds the parameters that tell one strategy's rules apart.
type ruleKey struct {
	threshold, claimFirst   float64
	h                       int
	above                   model.Above
	below                   model.Below
	dividend, moves, layers string
}

func ruleKeyOf(s *model.Scenario) ruleKey {
	switch s.Strategy {
	case model.None:
		return ruleKey{}
	case model.Barrier:
		return ruleKey{threshold: s.Threshold}
	case model.Layers:
		return ruleKey{layers: fmt.Sprint(s.Thresholds, s.Dividends)}
	case model.Counter:
		return counterKey(s)
	case model.Schedule:
		return ruleKey{layers: fmt.Sprint(s.Barriers, s.BarrierTable, s.Horizon)}
	default:
		return ruleKey{threshold: s.Threshold, dividend: s.Dividend.String()}
	}
}

func counterKey(s *model.Scenario) ruleKey {
	key := ruleKey{threshold: s.Threshold, claimFirst: s.ClaimFirst, dividend: s.Dividend.String()}
	switch {
	case s.Moves.AboveAbove != nil:
		key.h = s.H
		key.moves = fmt.Sprint(movesFields(&s.Moves))
	case s.H == 1 || s.Above == model.Consecutive && s.Below == model.Freeze:
		// The counter never falls, so one pass serves every h.
	default:
		key.h = s.H
		key.above, key.below = s.Above, s.Below
	}
	return key
}

// describe writes out a scenario, without its name. The fields are listed one by
// one so that the text does not follow changes to the struct.
func describe(s *model.Scenario) string {
	p := &s.Portfolio
	return fmt.Sprint([]any{
		s.Time, s.Unit, s.AutoUnit, s.Tolerance, s.Surplus, s.Premium, s.Premiums, s.Horizon, s.Discount, s.ForceOfInterest,
		s.ClaimSize, s.ClaimSizes, s.ClaimWait, s.FirstWait.Stationary, s.FirstWait.Law, s.ClaimCount, arrivalsFields(&s.Arrivals),
		p.MaxContracts, p.ArrivalRate, p.ClaimRate, p.Year, p.YearStages, p.Contracts,
		s.Strategy, s.Threshold, s.Dividend, s.H, s.Above, s.Below, s.ClaimFirst, s.Counter, movesFields(&s.Moves),
		s.Thresholds, s.Dividends, s.Cap,
		s.MinSurplus, s.InvestAbove, s.Deposit, s.Fund, s.CreditLimit, s.InvestRate, s.BorrowRate,
		laterFields(s),
	})
}

// laterFields writes out the lines and the treaty, which no study of the first release has.
func laterFields(s *model.Scenario) string {
	if s.Lines == nil && s.Treaty() == (dist.Treaty{}) {
		return ""
	}
	t := s.Treaty()
	fields := []any{t.Retention, t.Cover, t.QuotaShare, s.ReinsuranceLoading}
	for _, line := range s.Lines {
		fields = append(fields, line.ClaimCount, line.ClaimSize)
	}
	return fmt.Sprint(fields)
}

func arrivalsFields(a *model.Arrivals) []any { return []any{a.NoClaim, a.Claim, a.Start} }

func movesFields(m *model.Moves) []any {
	return []any{m.AboveAbove, m.AboveBelow, m.BelowAbove, m.BelowBelow, m.PaidThenBelow}
}
