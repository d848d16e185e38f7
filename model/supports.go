package model

// This file says which measures and distributions go with which scenarios.

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/strategies"
)

// Supports returns nil if all the measures can be computed for the scenario, and otherwise the reasons why not.
func (s *Scenario) Supports(measures ...Measure) error {
	var problems input.Problems
	for _, m := range measures {
		if m == nil {
			return errors.New("a measure is nil")
		}
		if err := m.Validate(); err != nil {
			return fmt.Errorf("the measure %s: %s", m.Name(), err.Error())
		}
		if !isMeasureOfPlan(m) && (s.HasPlan() || NeedsPlan(measures...)) {
			problems.Jointf("measures", "", "%s is not supported with a business plan, or beside %s or %s", m.Name(), ClosingSurplusMean, ValueMean)
		} else if where := s.whereUnsupported(m); where != "" {
			problems.Jointf("measures", "", "%s is not supported %s", m.Name(), where)
		}
		if g, isPenalty := m.(*GerberShiu); isPenalty && g.Phase > 0 && g.Phase > s.phases() && !s.hasPortfolio() {
			problems.Jointf("measures", "", "%s has phase = %d, but the last phase of the arrivals is %d", m.Name(), g.Phase, s.phases())
		}
	}
	return problems.Err()
}

func (s *Scenario) hasPortfolio() bool { return s.Portfolio != Portfolio{} }

// hasOnlyDividends reports whether discounted dividends are the only measure that can be computed, which is so for
// some strategies at an infinite horizon.
func (s *Scenario) hasOnlyDividends() bool {
	return math.IsInf(s.Horizon, 1) && strategies.Of(s.Strategy).Supports(strategies.PerpetualDividends)
}

// phases returns the number of phases of the arrivals. In discrete time each period of a wait is a phase, so the
// number has no limit.
func (s *Scenario) phases() int {
	switch {
	case s.Arrivals.Claim != nil:
		return len(s.Arrivals.Claim)
	case s.ClaimWait.IsZero():
		return 1
	case s.Time != Continuous:
		return math.MaxInt
	}
	wait, _ := s.ClaimWait.Phases()
	first, _ := s.FirstWait.Law.Phases()
	return max(len(wait.Start), len(first.Start))
}

// whereUnsupported returns the words that end the refusal of a measure, or "" if it is supported.
func (s *Scenario) whereUnsupported(m Measure) string {
	g, _ := m.(*GerberShiu)
	moment, isMoment := m.(DividendsMoment)
	_, isQuantile := m.(RuinTimeQuantile)
	isOfAllDividends := m == DividendsMean || m == DividendsSD || isMoment && moment.Paths == ""
	if NeedsPlan(m) {
		if _, lacks := s.unfitForPlan(); lacks != "" {
			return "here, because it " + lacks
		}
	}
	switch {
	case s.hasOnlyDividends() && !isOfAllDividends:
		return fmt.Sprintf("at an infinite horizon under the %s strategy, which has only the discounted dividends there; give a number of periods", s.Strategy)
	case s.Time != Continuous:
	case isQuantile, g != nil && (g.Penalty != nil || g.PeriodStart):
		return "in continuous time; " + useDiscrete
	case !s.hasPortfolio():
	case m == SurplusBeforeRuin, g != nil && (g.BeforePower > 0 || g.BeforeMax != nil):
		return "with a portfolio, whose ruin comes with the end of a year and not with a claim"
	case g != nil && g.Phase > 0:
		return "with a portfolio, which has no phases; see contracts in a distribution"
	case m == RuinTimeMean && math.IsInf(s.Horizon, 1):
		return "with a portfolio at an infinite horizon"
	}
	return ""
}

// SupportsDistribution returns nil if the table d can be made for the scenario, and otherwise the reason why it
// cannot.
func (s *Scenario) SupportsDistribution(d Distribution) error {
	isOfRuin := d.Time || d.Before || d.Deficit || d.DropDeficit || d.Contracts
	least := min(d.Until, d.DeficitMax, d.Step, d.BeforeMax)
	if d.Surplus && isOfRuin || !d.Surplus && !isOfRuin && !d.Phase || !(least >= 0) || !input.Probability.Holds(d.Discount) {
		return errors.New("a distribution needs either Surplus or some variables of ruin, no setting below 0, and a Discount of at most 1")
	}
	var problems input.Problems
	refuse := func(holds bool, text string) {
		if holds {
			problems.Jointf("distribution", "", "%s", text)
		}
	}
	refuse(s.HasPlan(), "is not supported with a business plan")
	refuse(d.Surplus && cmp.Or(d.Discount, 1) < 1, "discount weighs ruin by its time, so it does not go with the law of the surplus")
	refuse(s.hasOnlyDividends(), fmt.Sprintf("is not supported at an infinite horizon under the %s strategy; give a number of periods", s.Strategy))
	refuse(!s.hasPortfolio() && (d.DropDeficit || d.Contracts), "drop_deficit and contracts need a portfolio")
	refuse(s.hasPortfolio() && (d.Before || d.Phase), "surplus_before and phase are not supported with a portfolio, which has drop_deficit and contracts")
	if s.Time == Continuous {
		refuse(d.Surplus || d.PeriodStart, "the law of the surplus, and period_start, are not supported in continuous time; "+useDiscrete)
	} else {
		refuse(!s.WithDefaults().AutoUnit && (d.Step > 0 || d.BeforeMax > 0), `step and before_max need unit = "auto" in discrete time`)
	}
	return problems.Err()
}
