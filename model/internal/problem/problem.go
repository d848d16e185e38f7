// Package problem resolves a [model.Scenario] into what the engines read.
//
// A scenario has defaults, keys that stand in place of others, and keys that its
// strategy ignores. A problem has none of these: every field counts. The engines
// read nothing else, and the key by which they share work (key.go) is derived from
// all the fields. So a key of the study cannot affect a value without also
// affecting which scenarios share a pass.
package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/feature"
)

// Problem is an insurer, its dividend rule and its start. Money is in the user's currency.
type Problem struct {
	Time model.Time

	// In discrete time a problem has either the step of its lattice, or AutoUnit with a tolerance.
	Unit      float64
	AutoUnit  bool
	Tolerance float64

	// Dividends are discounted by Discount in discrete time, and by ForceOfInterest in continuous time.
	Discount        float64
	ForceOfInterest float64

	// ByPhase is set if a measure or a table tells the phases of the arrivals apart. An engine may then not merge
	// phases that behave alike.
	ByPhase bool

	// Features come from [model.Scenario.Features]. A method takes a problem only if it knows all its features.
	Features []string

	Business
	Plan
	Rule
	Start
}

// Business is the premiums and the claims, both net of any reinsurance.
type Business struct {
	// Premiums has a single item, or an item for each phase of Arrivals. With a portfolio it holds either the
	// premium of one contract, or the total premium for 1, 2, ... contracts.
	Premiums []float64
	// ClaimSizes has a single row, or a row for each phase that a claim can leave. A row has a single item, or an
	// item for each phase that the claim can enter. ClaimSizes is nil if Lines is given.
	ClaimSizes [][]Amount

	// Exactly one of these is given.
	ClaimWait dist.Law
	Lines     []Line
	Arrivals  model.Arrivals
	Portfolio model.Portfolio
}

// Plan is the business plan. Its amounts are in the money of period 1.
type Plan struct {
	Floor, Expenses, OtherAssets float64
	Interest                     model.Return
	Growth, ClaimsInflation, Tax float64
	PremiumIndex                 []float64 // nil for a premium that does not change
	DividendEvery                int
	// GrossPremium is the premium before the treaty's cost, which the plan indexes differently. It is 0 unless the
	// plan has an index or inflation.
	GrossPremium float64
}

func planOf(s *model.Scenario) Plan {
	p := Plan{
		Floor: s.Floor, Expenses: s.Expenses, OtherAssets: s.OtherAssets, Interest: s.Interest, Growth: s.Growth,
		ClaimsInflation: s.ClaimsInflation, Tax: s.Tax, PremiumIndex: s.PremiumIndex, DividendEvery: s.DividendEvery,
	}
	if len(p.PremiumIndex) > 0 || p.ClaimsInflation != 0 {
		p.GrossPremium = s.PremiumIn(0)
	}
	return p
}

// Line is a line of business: the distributions of its number of claims in a period, and of their size.
type Line struct{ Count, Size dist.Law }

// Total returns the distribution of the line's claims in a period.
func (l Line) Total() dist.Law { return dist.Compound(l.Count, l.Size) }

// Start is where the process sets out, and how long it is followed.
type Start struct {
	Surplus   float64
	Horizon   float64 // may be +Inf
	FirstWait model.FirstWait
	// Delay is how many steps a counter starts below the value at which a dividend is due.
	Delay int
}

// New checks a scenario and resolves it.
func New(s *model.Scenario) (*Problem, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	p, err := resolve(s)
	if err == nil && p.Features == nil {
		p.Features = s.Features()
	}
	return p, err
}

// resolve turns a scenario into a problem. It makes no checks of its own, so it may return a problem for an
// invalid scenario.
func resolve(given *model.Scenario) (*Problem, error) {
	s := given.WithDefaults()
	p := &Problem{
		Time:            s.Time,
		Discount:        s.Discount,
		ForceOfInterest: s.ForceOfInterest,
		Plan:            planOf(&s),
		Start:           Start{Surplus: s.Surplus, Horizon: s.Horizon, FirstWait: s.FirstWait},
	}
	switch {
	case s.Time == model.Continuous:
	case s.AutoUnit:
		p.AutoUnit = true
		p.Tolerance = s.Tolerance
	default:
		p.Unit = s.Unit
	}
	if err := cmp.Or(p.resolveBusiness(&s), p.resolveRule(&s)); err != nil {
		return nil, err
	}
	if p.AutoUnit {
		p.Features = s.Features() // the highest surplus depends on them; a key for sharing has no other use for them
		p.dropLevelsAbove(p.HighestSurplus())
	}
	return p, nil
}

func (b *Business) resolveBusiness(s *model.Scenario) (err error) {
	*b = Business{
		Premiums:  s.Premiums,
		ClaimWait: s.ClaimWait,
		Arrivals:  s.Arrivals,
		Portfolio: s.Portfolio,
	}
	if len(b.Premiums) == 0 {
		b.Premiums = []float64{s.Premium}
	}
	for _, l := range s.CountedLines() {
		b.Lines = append(b.Lines, Line{l.ClaimCount, l.ClaimSize})
	}
	for _, row := range s.ClaimSizes {
		b.ClaimSizes = append(b.ClaimSizes, amountsOf(row...))
	}
	if b.ClaimSizes == nil && b.Lines == nil {
		b.ClaimSizes = [][]Amount{{{Law: s.ClaimSize}}}
	}
	if treaty := s.Treaty(); treaty != (dist.Treaty{}) {
		gross := *s // the copy escapes to the heap, so only a reinsured scenario pays for that
		b.Premiums, err = gross.NetPremiums()
		b.reinsure(treaty)
	}
	return err
}

// reinsure replaces each claim size by the part that the treaty leaves to the insurer.
func (b *Business) reinsure(treaty dist.Treaty) {
	nets := map[dist.Law]dist.Law{} // transitions that share a gross distribution must share the net one too
	net := func(gross dist.Law) dist.Law {
		if _, known := nets[gross]; !known {
			nets[gross] = gross.Net(treaty)
		}
		return nets[gross]
	}
	for i, l := range b.Lines {
		b.Lines[i].Size = net(l.Size)
	}
	for _, row := range b.ClaimSizes {
		for j, gross := range row {
			row[j].Law = net(gross.Law)
		}
	}
}

// byPhase returns a phase's item of a list, which may have one item for all phases.
func byPhase[T any](items []T, phase int) T { return items[min(phase, len(items)-1)] }

// PremiumIn returns the premium of a period that starts in a phase.
func (b *Business) PremiumIn(phase int) float64 { return byPhase(b.Premiums, phase) }

// ClaimSizeOn returns the distribution of a claim that leads from one phase to another.
func (b *Business) ClaimSizeOn(from, to int) Amount {
	return byPhase(byPhase(b.ClaimSizes, from), to)
}

// ClaimSize returns the distribution that all claims share when they come by waits or from a portfolio.
func (b *Business) ClaimSize() Amount { return b.ClaimSizes[0][0] }

// IsMarkovian reports whether claims come by a Markovian arrival process.
func (b *Business) IsMarkovian() bool { return b.Arrivals.Claim != nil }

// premiumsAloneRaise lists the features under which nothing but the premium adds to the surplus.
var premiumsAloneRaise = feature.KnownBy("the bound on the surplus",
	feature.Insurer+feature.Counts+feature.Levels+feature.Counter+feature.Schedule+
		"unit=auto horizon=inf time=continuous portfolio floor expenses tax dividend_every strategy=payout payout_ratio")

// EarnsOnlyPremiums reports whether nothing adds to the surplus but premiums that do not change with time.
func (p *Problem) EarnsOnlyPremiums() bool { return premiumsAloneRaise.Covers(p.Features) }

// HighestSurplus returns a level that no path passes within the horizon: the starting surplus plus the greatest
// premium for every period. It is +Inf at an infinite horizon, and where something other than the premium may add
// to the surplus.
func (p *Problem) HighestSurplus() float64 {
	const margin = 1 + 1e-9 // allows for the rounding error of the sum
	if p.IsInfinite() || !p.EarnsOnlyPremiums() {
		return math.Inf(1)
	}
	return margin * (p.Surplus + p.Horizon*slices.Max(p.Premiums))
}

// IsInfinite reports whether the horizon is infinite.
func (s *Start) IsInfinite() bool { return math.IsInf(s.Horizon, 1) }
