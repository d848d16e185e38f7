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

	// In discrete time: the step of the lattice, or else AutoUnit and its tolerance.
	Unit      float64
	AutoUnit  bool
	Tolerance float64

	// Dividends are discounted by the first in discrete time, and by the second in continuous time.
	Discount        float64
	ForceOfInterest float64

	// ByPhase is set if what is asked tells the phases of the arrivals apart, so that an engine may
	// not merge those that behave alike.
	ByPhase bool

	// Features are the scenario's: see [model.Scenario.Features]. A method takes a problem only if it knows them all.
	Features []string

	Business
	Rule
	Start
}

// Business is the premiums and the claims, both net of any reinsurance.
type Business struct {
	// Premiums has one item, or one for each phase of Arrivals. With a portfolio it is that of a
	// contract, or the total for each number of them from 1.
	Premiums []float64
	// ClaimSizes has one row, or one for each phase that a claim can leave. A row has
	// one item, or one for each phase that the claim can enter. It is nil with Lines.
	ClaimSizes [][]dist.Law

	// Exactly one of these is given.
	ClaimWait dist.Law
	Lines     []Line
	Arrivals  model.Arrivals
	Portfolio model.Portfolio
}

// Line is a number of claims in each period, and their size.
type Line struct{ Count, Size dist.Law }

// Total returns the distribution of the line's claims in a period.
func (l Line) Total() dist.Law { return dist.Compound(l.Count, l.Size) }

// Start is where the process sets out, and how long it is followed.
type Start struct {
	Surplus   float64
	Horizon   float64 // may be +Inf
	FirstWait model.FirstWait
	// Delay is how far a counter starts below the value at which a dividend is due.
	Delay int
}

// New checks a scenario and resolves it.
func New(s *model.Scenario) (*Problem, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	return resolve(s)
}

// resolve makes no checks of its own, so it may return a problem for an invalid scenario.
func resolve(given *model.Scenario) (*Problem, error) {
	s := given.WithDefaults()
	p := &Problem{
		Time:            s.Time,
		Discount:        s.Discount,
		ForceOfInterest: s.ForceOfInterest,
		Features:        s.Features(),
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
		p.dropLevelsAbove(p.HighestSurplus())
	}
	return p, nil
}

func (b *Business) resolveBusiness(s *model.Scenario) (err error) {
	*b = Business{
		Premiums:   s.Premiums,
		ClaimSizes: s.ClaimSizes,
		ClaimWait:  s.ClaimWait,
		Arrivals:   s.Arrivals,
		Portfolio:  s.Portfolio,
	}
	if len(b.Premiums) == 0 {
		b.Premiums = []float64{s.Premium}
	}
	for _, l := range s.CountedLines() {
		b.Lines = append(b.Lines, Line{l.ClaimCount, l.ClaimSize})
	}
	if b.ClaimSizes == nil && b.Lines == nil {
		b.ClaimSizes = [][]dist.Law{{s.ClaimSize}}
	}
	if treaty := s.Treaty(); treaty != (dist.Treaty{}) {
		gross := *s // so that only a reinsured scenario goes on the heap
		b.Premiums, err = gross.NetPremiums()
		b.reinsure(treaty)
	}
	return err
}

// reinsure puts in place of each claim what a treaty leaves of it.
func (b *Business) reinsure(treaty dist.Treaty) {
	nets := map[dist.Law]dist.Law{} // so that transitions which share a law still do
	net := func(gross dist.Law) dist.Law {
		if _, known := nets[gross]; !known {
			nets[gross] = gross.Net(treaty)
		}
		return nets[gross]
	}
	for i, l := range b.Lines {
		b.Lines[i].Size = net(l.Size)
	}
	b.ClaimSizes = slices.Clone(b.ClaimSizes)
	for i, row := range b.ClaimSizes {
		b.ClaimSizes[i] = make([]dist.Law, len(row))
		for j, gross := range row {
			b.ClaimSizes[i][j] = net(gross)
		}
	}
}

// byPhase returns a phase's item of a list, which may have one item for all phases.
func byPhase[T any](items []T, phase int) T { return items[min(phase, len(items)-1)] }

// PremiumIn returns the premium of a period that starts in a phase.
func (b *Business) PremiumIn(phase int) float64 { return byPhase(b.Premiums, phase) }

// ClaimSizeOn returns the distribution of a claim that leads from one phase to another.
func (b *Business) ClaimSizeOn(from, to int) dist.Law {
	return byPhase(byPhase(b.ClaimSizes, from), to)
}

// ClaimSize returns the distribution of every claim, where they come by waits or in a portfolio.
func (b *Business) ClaimSize() dist.Law { return b.ClaimSizes[0][0] }

// IsMarkovian reports whether claims come by a Markovian arrival process.
func (b *Business) IsMarkovian() bool { return b.Arrivals.Claim != nil }

// premiumsAloneRaise lists the features under which nothing but the premium adds to the surplus.
var premiumsAloneRaise = feature.KnownBy("the bound on the surplus",
	feature.Insurer+feature.Counts+feature.Levels+feature.Counter+feature.Schedule+"unit=auto")

// HighestSurplus returns a level that no path passes within the horizon, which is the start plus every premium.
// It is +Inf at an infinite horizon, and where something else may add to the surplus.
func (p *Problem) HighestSurplus() float64 {
	const margin = 1 + 1e-9 // for the rounding of the sum
	if !premiumsAloneRaise.Covers(p.Features) {
		return math.Inf(1)
	}
	return margin * (p.Surplus + p.Horizon*slices.Max(p.Premiums))
}

// IsInfinite reports whether the horizon is.
func (s *Start) IsInfinite() bool { return math.IsInf(s.Horizon, 1) }
