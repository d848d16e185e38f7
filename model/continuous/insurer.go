package continuous

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// This file turns a problem into the phases and layers that the engine works on.

// insurer is a problem in the engine's terms. It leaves out the initial surplus, so that several
// scenarios can share it.
type insurer struct {
	process *process
	layers  []layer // from level 0 up
	horizon float64
	force   float64 // of interest
}

// resolve turns a scenario into a problem. It returns an error if the scenario is invalid, or if
// the engine cannot compute one of the measures for it.
func resolve(s *model.Scenario, measures ...model.Measure) (*problem.Problem, error) {
	if s.Time != model.Continuous {
		return nil, errors.New(`the continuous engine needs time = "continuous"`)
	}
	p, err := problem.New(s)
	if err != nil {
		return nil, err
	}
	return p, cmp.Or(known.Refuse(p.Features), s.Supports(measures...))
}

// newInsurer builds the process and the layers of a problem. It resets the arena and uses it as
// scratch space.
func newInsurer(a *linalg.Arena, s *problem.Problem) (insurer, error) {
	layers, err := dividendLayers(&s.Rule)
	if err != nil {
		return insurer{}, err
	}
	p := insurer{layers: layers, horizon: s.Horizon, force: s.ForceOfInterest}
	a.Reset(false)
	err = abort.Catch(func() {
		switch {
		case s.Portfolio != model.Portfolio{}:
			p.process = portfolioProcess(s)
		case s.IsMarkovian():
			p.process = markovianProcess(a, s)
		default:
			p.process = renewalProcess(a, s)
		}
	})
	return p, err
}

// dividendLayers turns a dividend rule and its cap into layers, from level 0 up.
func dividendLayers(rule *problem.Rule) ([]layer, error) {
	rate := func(dividend dist.Law) float64 {
		x, _ := notation.Number(dividend.Spec()) // validated as a number
		return x
	}
	layers := []layer{{level: 0, rate: 0}}
	barrier := rule.Cap
	switch {
	case rule.Account != nil:
		return nil, errors.New("the continuous engine does not know a rule with a fund")
	case rule.Form == problem.None:
	case rule.Form == problem.Barrier:
		barrier = min(barrier, rule.Threshold)
	case rule.Form == problem.Layers:
		layers[0].rate = rate(rule.Dividends[0].Law)
		for i, level := range rule.Thresholds {
			layers = append(layers, layer{level, rate(rule.Dividends[i+1].Law)})
		}
	default:
		return nil, fmt.Errorf("the continuous engine does not know a rule of the form %s", rule.Form)
	}
	layers = slices.DeleteFunc(layers, func(l layer) bool { return l.level >= barrier })
	if !math.IsInf(barrier, 1) {
		layers = append(layers, layer{barrier, math.Inf(1)})
	}
	if len(layers) > 1 && layers[1].level == 0 {
		layers = layers[1:] // the first has no width
	}
	return layers, nil
}

// mean returns the mean of a phase-type distribution.
func mean(a *linalg.Arena, d dist.Law) float64 { return floats.Sum(meanTimes(a, phasesOf(d))) }

// markovianProcess builds the process for Markovian arrivals, with a time state for each of their
// phases.
func markovianProcess(a *linalg.Arena, s *problem.Problem) *process {
	arrivals := &s.Arrivals
	premiums := make([]float64, len(arrivals.Claim))
	for i := range premiums {
		premiums[i] = s.PremiumIn(i)
	}
	p := newProcess(premiums)
	if s.IsInfinite() {
		stationary, _ := arrivals.Stationary() // validated to exist at this horizon
		p.longRun = &longRun{times: stationary}
	}
	longestInto := make([]int, p.timeStates) // the most phases of a claim that leads to each state
	for i, rates := range arrivals.Claim {
		p.addMoves(i, 0, 1, arrivals.NoClaim[i])
		for j, rate := range rates {
			if rate == 0 {
				continue
			}
			size := s.ClaimSizeOn(i, j).Law
			p.addClaim(i, rate, size, j, 1)
			longestInto[j] = max(longestInto[j], longestPath(phasesOf(size)))
			if p.longRun != nil {
				p.longRun.claims += p.longRun.times[i] * rate * mean(a, size)
			}
		}
	}
	// A circuit enters each time state once at most.
	for _, phases := range longestInto {
		p.regularity.circuit += 1 + phases
	}
	initial := arrivals.Start
	if initial == nil {
		initial, _ = arrivals.Stationary() // validated to exist if no start is given
	}
	floats.ScaleTo(p.initial, 1/floats.Sum(initial), initial)
	return p
}

// renewalProcess builds the process for renewal arrivals. It has a time state for each phase of the
// wait between claims. If the first wait has a distribution of its own, a time state for each of
// its phases follows.
func renewalProcess(a *linalg.Arena, s *problem.Problem) *process {
	wait := phasesOf(s.ClaimWait)
	var firstWait dist.Phases
	initial := wait.Start
	switch {
	case s.FirstWait.Stationary:
		initial = meanTimes(a, wait)
		floats.Scale(1/floats.Sum(initial), initial)
	case !s.FirstWait.Law.IsZero():
		firstWait = phasesOf(s.FirstWait.Law)
		initial = append(make([]float64, len(wait.Start)), firstWait.Start...)
	}
	p := newProcess(slices.Repeat([]float64{s.PremiumIn(0)}, len(initial)))
	copy(p.initial, initial)
	addWait := func(first int, d dist.Phases) {
		for i, rates := range d.Rates {
			p.phases[first+i] = i + 1
			p.addMoves(first+i, first, 1, rates)
			p.addClaim(first+i, d.Exit[i], s.ClaimSize().Law, 0, wait.Start...)
		}
	}
	addWait(0, wait)
	addWait(len(wait.Start), firstWait)

	claim := phasesOf(s.ClaimSize().Law)
	p.regularity = regularity{
		circuit: longestPath(wait) + longestPath(claim),
		chain:   longestPath(firstWait),
		wait:    &wait,
		claim:   &claim,
	}
	if s.IsInfinite() {
		p.longRun = &longRun{times: []float64{mean(a, s.ClaimWait)}, claims: mean(a, s.ClaimSize().Law)}
	}
	return p
}

// portfolioProcess builds the process for the individual risk model of Kim (2019), chapter 4. Its
// time states are numbered by the contracts in force, and then by the stage of the year.
func portfolioProcess(s *problem.Problem) *process {
	portfolio := s.Portfolio
	stages := max(portfolio.YearStages, 1)
	stageRate := complex(float64(stages)/cmp.Or(portfolio.Year, 1), 0)
	contracts := func(state int) float64 { return float64(state / stages) }
	inLastStage := func(state int) bool { return state%stages == stages-1 }

	premiums := make([]float64, (portfolio.MaxContracts+1)*stages)
	for state := stages; state < len(premiums); state++ {
		premiums[state] = s.Premiums[0] * contracts(state)
		if len(s.Premiums) > 1 {
			premiums[state] = s.Premiums[state/stages-1]
		}
	}
	p := newProcess(premiums)
	p.initial[portfolio.Contracts*stages+max(portfolio.Stage, 1)-1] = 1
	p.regularity = regularity{circuit: stages + longestPath(phasesOf(s.ClaimSize().Law)), chain: portfolio.MaxContracts}

	// Claims come and stages pass alike on both sides of 0.
	for state := range p.timeStates {
		p.addClaim(state, portfolio.ClaimRate*contracts(state), s.ClaimSize().Law, state, 1)
		for len(p.contracts) < p.claimStates() {
			p.contracts = append(p.contracts, state/stages)
		}
		if !inLastStage(state) {
			p.addMove(state, state+1, stageRate)
		}
	}
	ruined := p.addStates(0, falling)
	p.movesBelowZero = slices.Clone(p.moves)
	for state := range p.timeStates {
		if state+stages < p.timeStates {
			p.addMove(state, state+stages, complex(portfolio.ArrivalRate, 0))
		}
		if inLastStage(state) {
			p.addMove(state, 0, stageRate)
			p.movesBelowZero = append(p.movesBelowZero, move{state, ruined, stageRate})
		}
	}
	return p
}
