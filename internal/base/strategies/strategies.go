// Package strategies has one record for each dividend strategy, which lists the keys that the strategy uses and
// what it supports. To learn whether a strategy supports something, ask its record instead of comparing its name.
package strategies

import "slices"

// Feature is something that a strategy may support.
type Feature int

// The features.
const (
	ContinuousTime  Feature = iota // time = "continuous"
	InfiniteHorizon                // horizon = inf
	AutoUnit                       // unit = "auto"
	// DividendsBound is for a strategy that does nothing but pay dividends out of the
	// surplus, so that it cannot pay more than the best of all such policies.
	DividendsBound
	// PerpetualDividends is for a strategy that supports horizon = inf only for the discounted dividends.
	PerpetualDividends
	// MonotoneRuin is for a strategy under which ruin never rises with the surplus, the threshold
	// or the cap, in discrete time too.
	MonotoneRuin
	// YearOfAccount is for a strategy that pays only at the end of a year, and so goes with tax and dividend_every.
	YearOfAccount
	// OnlyInPlan is for a strategy that makes its scenario a business plan, whatever the other keys are.
	OnlyInPlan
)

// Record describes a strategy. The zero value supports nothing.
type Record struct {
	Name     string
	Keys     []string // the model keys that it uses, besides cap
	Features []Feature
	// WhyNot may explain a missing feature, in a clause that follows the strategy's name.
	WhyNot map[Feature]string
}

// Supports reports whether the strategy supports a feature.
func (r Record) Supports(f Feature) bool { return slices.Contains(r.Features, f) }

// Refusal returns the words that refuse a feature. In a message they follow the feature's name.
func (r Record) Refusal(f Feature) string {
	text := "is not supported under the " + r.Name + " strategy"
	if r.WhyNot[f] != "" {
		text += ", " + r.WhyNot[f]
	}
	return text
}

// All lists the strategies, with the default first.
var All = []Record{
	{
		Name:     "none",
		Features: []Feature{ContinuousTime, InfiniteHorizon, AutoUnit, DividendsBound, MonotoneRuin, YearOfAccount},
	},
	{
		Name:     "barrier",
		Keys:     []string{"threshold"},
		Features: []Feature{ContinuousTime, InfiniteHorizon, AutoUnit, DividendsBound, MonotoneRuin, YearOfAccount},
	},
	{
		Name:     "threshold",
		Keys:     []string{"threshold", "dividend"},
		Features: []Feature{ContinuousTime, InfiniteHorizon, AutoUnit, DividendsBound},
	},
	{
		Name:     "layers",
		Keys:     []string{"thresholds", "dividends"},
		Features: []Feature{ContinuousTime, InfiniteHorizon, AutoUnit, DividendsBound},
	},
	{
		Name:     "counter",
		Keys:     []string{"threshold", "h", "above", "below", "moves", "claim_first", "counter", "dividend"},
		Features: []Feature{InfiniteHorizon, AutoUnit, DividendsBound},
	},
	{
		Name:     "fund",
		Keys:     []string{"threshold", "dividend", "min_surplus", "invest_above", "deposit", "fund", "credit_limit", "invest_rate", "borrow_rate"},
		Features: []Feature{PerpetualDividends},
		WhyNot: map[Feature]string{
			InfiniteHorizon: "whose account grows without bound, unless the dividends are discounted",
			AutoUnit:        "whose rule rounds the account to the lattice",
		},
	},
	{
		Name:     "schedule",
		Keys:     []string{"barriers"},
		Features: []Feature{AutoUnit, DividendsBound, YearOfAccount},
	},
	{
		Name:     "payout",
		Keys:     []string{"threshold", "payout_ratio"},
		Features: []Feature{AutoUnit, YearOfAccount, OnlyInPlan},
	},
}

// Of returns the record of a strategy. The empty name stands for the default, and an unknown name has the zero
// record.
func Of[Name ~string](name Name) Record {
	if name == "" {
		return All[0]
	}
	i := slices.IndexFunc(All, func(r Record) bool { return r.Name == string(name) })
	if i < 0 {
		return Record{}
	}
	return All[i]
}
