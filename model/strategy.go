package model

import (
	"math"
	"strconv"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model/dist"
)

// Strategy is a family of dividend rules. docs/models.md states each in full.
type Strategy string

// The strategies.
const (
	// None pays no dividends. It is the default.
	None Strategy = "none"
	// Barrier pays all surplus above Threshold at the end of each period (de Finetti 1957).
	Barrier Strategy = "barrier"
	// Threshold pays Dividend out of the premium of each period that starts at
	// or above Threshold (Drekic and Mera 2011).
	Threshold Strategy = "threshold"
	// Layers pays out of the premium as Threshold does, with one of Dividends for each band between Thresholds.
	Layers Strategy = "layers"
	// Counter pays only when a count of periods at or above Threshold has
	// reached H (Singer 2013).
	Counter Strategy = "counter"
	// Fund is Threshold with an outside account, which takes deposits in good
	// times and pays out or lends after claims (Kim 2013).
	Fund Strategy = "fund"
	// Schedule is a barrier that moves with time, and may depend on the phase and the surplus.
	Schedule Strategy = "schedule"
	// Payout pays PayoutRatio of a year's profit after tax, but takes the surplus no lower than Threshold.
	Payout Strategy = "payout"
)

// claimFirstKey returns the key for the order of a claim and a dividend. Its default is 1 where claims come by
// count. A period is then a whole year or month of business, and a dividend ahead of the period's claims would pay
// out the premium that is meant for those claims.
func claimFirstKey(name string) Key {
	k := zeroableKey(name, func(s *Scenario) *float64 { return &s.ClaimFirst }, func(s *Scenario) *bool { return &s.DividendFirst }, input.Probability)
	k.DefaultRule = "1 with `claim_count` or `lines`, and otherwise 0"
	value := func(s *Scenario) float64 {
		if !k.given(s) && s.Strategy == Counter && (s.Lines != nil || !s.ClaimCount.IsZero()) {
			return 1
		}
		return s.ClaimFirst
	}
	k.get = func(s *Scenario) any { return value(s) }
	k.fill = func(s *Scenario) { s.ClaimFirst = value(s) }
	return k
}

// strategyChecks holds the checks that compare the keys of a strategy with each other. The keys that each strategy
// uses, and the models that it supports, are listed in internal/base/strategies.
var strategyChecks = map[Strategy]func(*validation){
	Barrier:   (*validation).barrier,
	Threshold: (*validation).threshold,
	Layers:    (*validation).layers,
	Counter:   (*validation).counter,
	Fund:      (*validation).fund,
	Schedule:  (*validation).schedule,
}

func strategyNames() []Strategy {
	var names []Strategy
	for _, record := range strategies.All {
		names = append(names, Strategy(record.Name))
	}
	return names
}

// strategy checks the strategy's own keys, and that it supports the rest of the scenario.
func (v *validation) strategy() {
	if v.faulty("strategy") {
		return
	}
	record := strategies.Of(v.Strategy)
	if v.Time == Continuous && !record.Supports(strategies.ContinuousTime) {
		v.problems.Jointf("strategy", "time", "%s is not supported in continuous time; "+useDiscrete, v.Strategy)
	}
	if v.Time == Discrete && v.AutoUnit && !record.Supports(strategies.AutoUnit) {
		v.problems.Jointf("unit", "strategy", `"auto" %s; give unit a number`, record.Refusal(strategies.AutoUnit))
	}
	if check := strategyChecks[v.Strategy]; check != nil {
		check(v)
	}
	hasPerpetuity := record.Supports(strategies.PerpetualDividends) && v.Discount < 1
	if math.IsInf(v.Horizon, 1) && !record.Supports(strategies.InfiniteHorizon) && !hasPerpetuity {
		v.problems.Jointf("horizon", "strategy", "inf %s; give a number of periods", record.Refusal(strategies.InfiniteHorizon))
	}
}

func (v *validation) barrier() {
	v.onLattice("threshold", v.Threshold)
}

func (v *validation) threshold() {
	v.onLattice("threshold", v.Threshold)
	if v.Dividend.IsZero() {
		v.problems.Jointf("dividend", "strategy", `needs a number or a distribution under the %s strategy; to pay the excess, use the barrier or counter strategy`, v.Strategy)
		return
	}
	v.fromPremium("dividend", v.Dividend)
}

func (v *validation) layers() {
	if n := len(v.Thresholds); len(v.Dividends) != n+1 {
		v.problems.Jointf("dividends", "thresholds", "has %d items; it needs %d, one more than thresholds", len(v.Dividends), n+1)
	}
	for i, level := range v.Thresholds {
		key := "thresholds." + strconv.Itoa(i+1)
		v.onLattice(key, level)
		if i > 0 && level <= v.Thresholds[i-1] {
			v.problems.Jointf(key, "", "is %s; it needs to be above the threshold before it, %s", notation.Format(level), notation.Format(v.Thresholds[i-1]))
		}
	}
	for i, dividend := range v.Dividends {
		v.fromPremium("dividends."+strconv.Itoa(i+1), dividend)
	}
}

func (v *validation) counter() {
	v.onLattice("threshold", v.Threshold)
	if v.Counter > v.H {
		v.problems.Jointf("counter", "h", "is %d; it needs to be at most h, which is %d", v.Counter, v.H)
	}
	if v.Cap < v.Threshold {
		v.problems.Jointf("cap", "threshold", "is %s; under the counter strategy it needs to be at least threshold, %s", notation.Format(v.Cap), notation.Format(v.Threshold))
	}
	v.dividend("dividend", v.Dividend)
	v.moves()
}

func (v *validation) fund() {
	v.threshold()
	v.onLattice("min_surplus", v.MinSurplus)
	v.onLattice("invest_above", v.InvestAbove)
	v.onLattice("deposit", v.Deposit)
	v.onLattice("fund", v.Fund)
	v.onLattice("credit_limit", v.CreditLimit)
	atMost := func(key string, x float64, other string, limit float64) {
		if x > limit {
			v.problems.Jointf(key, other, "is %s; it needs to be at most %s, which is %s", notation.Format(x), other, notation.Format(limit))
		}
	}
	atMost("min_surplus", v.MinSurplus, "invest_above", v.InvestAbove)
	atMost("invest_above", v.InvestAbove, "threshold", v.Threshold)
	if v.Fund < -v.CreditLimit {
		v.problems.Jointf("fund", "credit_limit", "is %s; it cannot start further below 0 than credit_limit, which is %s", notation.Format(v.Fund), notation.Format(v.CreditLimit))
	}
	if v.Dividend.Err() == nil {
		_, most := v.Dividend.OnLattice(v.Unit).Support()
		if left := notation.Snap(v.leastPremium()/v.Unit) - most; left >= 0 && notation.Snap(v.Deposit/v.Unit) > left {
			v.problems.Jointf("deposit", "premium", "is %s; it needs to be at most what the dividend leaves of the %s, %s",
				notation.Format(v.Deposit), v.premiumName(), notation.Format(notation.Tidy(left*v.Unit)))
		}
	}
}

// dividend checks that a dividend needs no rounding, unless its distribution says how to round. It reports whether
// the distribution is given and valid, so that the caller can examine it further.
func (v *validation) dividend(key string, law dist.Law) bool {
	if !v.possible(key, law, v.Unit) {
		return false
	}
	if x, isConstant := notation.Number(law.Spec()); isConstant {
		v.onLattice(key, x)
	} else if !v.AutoUnit {
		v.statesRounding(key, law, law)
	}
	return true
}

// fromPremium checks a dividend that is paid out of the premium.
func (v *validation) fromPremium(key string, law dist.Law) {
	if v.Time == Continuous {
		v.rate(key, law)
		return
	}
	if !v.dividend(key, law) {
		return
	}
	if _, most := law.OnLattice(v.Unit).Support(); most > notation.Snap(v.leastPremium()/v.Unit) {
		v.problems.Jointf(key, "premium", "can be %s; it needs to be at most the %s, %s (lower it, or give its distribution a limit)",
			notation.Format(notation.Tidy(most*v.Unit)), v.premiumName(), notation.Format(v.leastPremium()))
	}
}
