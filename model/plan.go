package model

// This file has the keys of a business plan, and says which models can have one. docs/plan.md defines them.

import (
	"cmp"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model/dist"
)

// rates bounds a rate of growth or return for one period. Most rates above 1 are percentages given by mistake.
var rates = input.Bounds{Min: -1, AboveMin: true, Max: 1}

func premiumIndexKey(name string) Key {
	k := amountsKey(name, func(s *Scenario) *[]float64 { return &s.PremiumIndex })
	k.Money, k.DefaultRule = false, "`[1]`"
	k.given = func(s *Scenario) bool { return len(s.PremiumIndex) > 0 }
	return k
}

// HasPlan reports whether the scenario has a business plan: a key of the plan away from its default, or a strategy
// that only a plan can have.
func (s *Scenario) HasPlan() bool {
	v := scratch.Get().(*validation)
	defer scratch.Put(v)
	v.Scenario = *s
	return v.firstKeyOfPlan() != ""
}

// firstKeyOfPlan returns the name of the first key that makes the scenario a business plan, or "" if none does.
func (s *Scenario) firstKeyOfPlan() string {
	for _, k := range planned {
		if k.isSet(s) {
			return k.Name
		}
	}
	if strategies.Of(s.Strategy).Supports(strategies.OnlyInPlan) {
		return "strategy"
	}
	return ""
}

// NeedsPlan reports whether one of the measures is computed only by the engine for business plans. Such a measure
// asks the same of a scenario as a plan does, and a scenario without a unit is then solved with AutoUnit.
func NeedsPlan(measures ...Measure) bool {
	return slices.ContainsFunc(measures, func(m Measure) bool { return m == ClosingSurplusMean || m == ValueMean })
}

func isMeasureOfPlan(m Measure) bool {
	_, isMoment := m.(DividendsMoment)
	return isMoment || m == RuinProb || m == DividendsMean || m == DividendsSD || m == RuinTimeMean || NeedsPlan(m)
}

// unfitForPlan returns the key that keeps the scenario from having a business plan, and the end of a sentence that
// says what the plan lacks. Both are "" if the scenario can have a plan.
func (s *Scenario) unfitForPlan() (key, lacks string) {
	isRandom := func(dividend dist.Law) bool {
		_, isConstant := notation.Number(dividend.Spec())
		return !dividend.IsZero() && !isConstant
	}
	switch {
	case s.Time == Continuous:
		return "time", "needs discrete time; " + useDiscrete
	case s.CountedLines() == nil:
		return "claim_count", "needs claims that come by count; give claim_count or lines"
	case math.IsInf(s.Horizon, 1):
		return "horizon", "needs a finite horizon; give a number of periods"
	case s.Strategy == Fund:
		return "strategy", "does not go with the fund strategy; use another, such as barrier or payout"
	case s.Strategy == Counter && (s.DividendFirst || cmp.Or(s.ClaimFirst, 1) < 1):
		return "claim_first", "needs the counter to pay after the period's claims; leave claim_first out, or give 1"
	case (s.Strategy == Threshold || s.Strategy == Counter) && isRandom(s.Dividend), s.Strategy == Layers && slices.ContainsFunc(s.Dividends, isRandom):
		return "dividend", "needs each dividend to be a number, and not a distribution"
	case !s.AutoUnit && s.Unit != 0:
		return "unit", `needs a model without a lattice; leave unit out, or give unit = "auto"`
	}
	return "", ""
}

// plan checks the business plan, if there is one. It reports whether the rest of the model can have a plan.
func (v *validation) plan() bool {
	first := v.firstKeyOfPlan()
	if first == "" {
		return true
	}
	if other, lacks := v.unfitForPlan(); lacks != "" {
		if first == "strategy" {
			lacks = string(v.Strategy) + " " + lacks
		}
		v.problems.Jointf(first, other, "%s", lacks)
		return false
	}
	if record := strategies.Of(v.Strategy); !v.faulty("strategy") && !record.Supports(strategies.YearOfAccount) {
		refusal := record.Refusal(strategies.YearOfAccount) + ", which decides anew in each period; use barrier or payout"
		if v.Tax > 0 {
			v.problems.Jointf("tax", "strategy", "%s", refusal)
		}
		if cmp.Or(v.DividendEvery, 1) > 1 {
			v.problems.Jointf("dividend_every", "strategy", "%s", refusal)
		}
	}
	return true
}
