package continuous_test

// This file draws random insurers for measures_test.go. Each is described twice: as a scenario
// for the engine, and as a riskModel for the reference solver.

import (
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

func (e erlang) phaseType() phaseType {
	d := phaseType{start: make([]float64, e.shape), rates: table(e.shape, e.shape), exits: make([]float64, e.shape)}
	d.start[0], d.exits[e.shape-1] = 1, e.rate
	for i := range e.shape - 1 {
		d.rates[i][i+1] = e.rate
	}
	return d
}

// drawPhaseType returns a distribution with the given mean. It has up to mostPhases phases, which
// must be 2 or more.
func drawPhaseType(rng *rand.Rand, mean float64, mostPhases int) (dist.Law, phaseType) {
	switch rng.IntN(8) {
	case 0, 1, 2:
		e := withMean(1, mean)
		return dist.Exponential(e.rate), e.phaseType()
	case 3: // a mixture in which a rare, long branch has half of the mean
		rare := pick(rng, 0.25, 1.0/16, 1.0/1024)
		d := phaseType{start: []float64{1 - rare, rare}, rates: table(2, 2), exits: []float64{2 * (1 - rare) / mean, 2 * rare / mean}}
		return dist.Mixture([]dist.Law{dist.Exponential(d.exits[0]), dist.Exponential(d.exits[1])}, d.start), d
	case 4: // two phases that lead to each other
		r := (29.0 / 24) / mean // the distribution has the mean 29/24 / r
		d := phaseType{start: []float64{0.25, 0.75}, rates: [][]float64{{0, 2 * r}, {r, 0}}, exits: []float64{r / 2, r}}
		return dist.PhaseType(d.start, [][]float64{{-2.5 * r, 2 * r}, {r, -2 * r}}), d
	}
	e := withMean(2+rng.IntN(mostPhases-1), mean)
	return e.law(), e.phaseType()
}

// drawLoading returns a loading from -40% to 200%.
func drawLoading(rng *rand.Rand) float64 {
	return pick(rng, -0.4, 0.02, 0.2, 0.5, 0.8, 1, 1.5, 2, 2) * (1 - 0.2*rng.Float64())
}

// renewalModel has a state for each phase of the wait, and then for each phase of any first wait.
func renewalModel(premium float64, wait, firstWait, claim phaseType) riskModel {
	waits, n := len(wait.start), len(wait.start)+len(firstWait.start)
	next := append(slices.Clone(wait.start), make([]float64, n-waits)...)
	m := riskModel{
		premiums: slices.Repeat([]float64{premium}, n), initial: next, changes: table(n, n),
		phases: append(indexes(1, waits), indexes(1, n-waits)...),
		claims: []claimKind{{size: claim, rates: slices.Concat(wait.exits, firstWait.exits), next: next}},
	}
	for i, rates := range wait.rates {
		copy(m.changes[i], rates)
	}
	for i, rates := range firstWait.rates {
		copy(m.changes[waits+i][waits:], rates)
		m.initial = append(make([]float64, waits), firstWait.start...)
	}
	return m
}

func drawRenewal(rng *rand.Rand) (s model.Scenario, m riskModel) {
	var wait, firstWait, claim phaseType
	s.Premium = 1 + drawLoading(rng)
	s.ClaimWait, wait = drawPhaseType(rng, 1, pick(rng, 3, 3, 7))
	s.ClaimSize, claim = drawPhaseType(rng, 1, pick(rng, 3, 3, 5))
	if rng.IntN(6) == 0 {
		s.FirstWait.Law, firstWait = drawPhaseType(rng, 2, 2)
	}
	return s, renewalModel(s.Premium, wait, firstWait, claim)
}

// drawMarkovian draws arrivals whose states come round in a cycle, each for the same mean time. A
// claim leads to the first state, or leaves the state as it is.
func drawMarkovian(rng *rand.Rand) (s model.Scenario, m riskModel) {
	n, switching, restarts := 2+rng.IntN(3), pick(rng, 1e-3, 0.3, 2, 50), rng.IntN(2) == 0
	m = riskModel{initial: make([]float64, n), phases: indexes(1, n), changes: table(n, n)}
	m.initial[rng.IntN(n)] = 1
	s.Arrivals = model.Arrivals{NoClaim: table(n, n), Claim: table(n, n), Start: m.initial}
	premium, byPhase := 1+drawLoading(rng), rng.IntN(2) == 0
	law, size := drawPhaseType(rng, 1, 2)
	for i := range n {
		rate, next := 0.4+1.2*rng.Float64(), i
		if restarts {
			next = 0
		} else if i > 0 {
			law, size = drawPhaseType(rng, 1, 2)
		}
		if i == 0 || !restarts {
			m.claims = append(m.claims, claimKind{size: size, rates: make([]float64, n), next: make([]float64, n)})
		}
		m.claims[next].rates[i], m.claims[next].next[next] = rate, 1
		m.changes[i][(i+1)%n] = switching
		s.Arrivals.NoClaim[i][(i+1)%n], s.Arrivals.NoClaim[i][i], s.Arrivals.Claim[i][next] = switching, -switching-rate, rate
		s.ClaimSizes = append(s.ClaimSizes, []dist.Law{law})
		m.premiums = append(m.premiums, premium)
		if byPhase {
			m.premiums[i] *= 0.7 + 0.6*rng.Float64()
		}
	}
	s.Premiums = m.premiums
	return s, m
}

// drawInsurer draws an insurer with about one claim of size 1 in a unit of time, and a dividend rule.
// Some rules pay out so much that ruin is certain.
func drawInsurer(rng *rand.Rand) (model.Scenario, riskModel) {
	s, m := pick(rng, drawRenewal, drawRenewal, drawMarkovian)(rng)
	s.Time, s.Horizon = model.Continuous, forever
	s.Surplus, s.ForceOfInterest = pick(rng, 0, 3, 8, 8, 30.0)*rng.Float64(), pick(rng, 0, 1e-8, 1e-4, 0.01, 0.01, 0.03, 0.1, 1)
	m.surplus, m.force, m.payouts = s.Surplus, s.ForceOfInterest, []payout{{0, 0}}
	rate := func() float64 { return slices.Min(m.premiums) * pick(rng, 0.01, 0.03, 0.1, 0.1, 0.3, 0.7, 1) }
	level := 0.2 + 6*rng.Float64()
	switch rng.IntN(8) {
	case 0:
	case 1:
		s.Strategy, s.Threshold = model.Barrier, level
		m.payouts = append(m.payouts, payout{level, forever})
		return s, m
	case 2, 3:
		s.Strategy, m.payouts[0].rate = model.Layers, pick(rng, 0, rate()/2)
		for range 2 {
			m.payouts, s.Thresholds = append(m.payouts, payout{level, rate()}), append(s.Thresholds, level)
			level += 4 * rng.Float64()
		}
		for _, p := range m.payouts {
			s.Dividends = append(s.Dividends, dist.Constant(p.rate))
		}
	default:
		m.payouts = append(m.payouts, payout{pick(rng, 0, level, level, level), rate()})
		s.Strategy, s.Threshold, s.Dividend = model.Threshold, m.payouts[1].level, dist.Constant(m.payouts[1].rate)
	}
	if rng.IntN(10) == 0 {
		s.Cap = level + 3*rng.Float64()
		m.payouts = append(m.payouts, payout{s.Cap, forever})
	}
	return s, m
}

// drawPortfolio draws a small individual risk model. Its states are numbered by the contracts in
// force, and then by the stage of the year.
func drawPortfolio(rng *rand.Rand) (model.Scenario, riskModel) {
	book := model.Portfolio{MaxContracts: 1 + rng.IntN(3), ArrivalRate: pick(rng, 0.5, 4), ClaimRate: 1, Year: pick(rng, 1, 20.0), YearStages: 1 + rng.IntN(2)}
	book.Contracts = rng.IntN(book.MaxContracts + 1)
	law, size := drawPhaseType(rng, 1, 3)
	s := model.Scenario{Time: model.Continuous, Horizon: forever, Portfolio: book, ClaimSize: law, Premium: 1 + drawLoading(rng), Surplus: 6 * rng.Float64()}

	stages, stageRate := book.YearStages, float64(book.YearStages)/book.Year
	n := (book.MaxContracts + 1) * stages
	m := riskModel{
		initial: make([]float64, n), surplus: s.Surplus, payouts: []payout{{0, 0}},
		changes: table(n, n), changesBelowZero: table(n, n), ruinRates: make([]float64, n),
	}
	m.initial[book.Contracts*stages] = 1
	for i := range n {
		contracts := float64(i / stages)
		m.premiums = append(m.premiums, contracts*s.Premium)
		if contracts > 0 {
			kind := claimKind{size: size, rates: make([]float64, n), next: make([]float64, n)}
			kind.rates[i], kind.next[i] = contracts*book.ClaimRate, 1
			m.claims = append(m.claims, kind)
		}
		if i+stages < n {
			m.changes[i][i+stages] = book.ArrivalRate
		}
		if (i+1)%stages == 0 {
			m.changes[i][0], m.ruinRates[i] = stageRate, stageRate
		} else {
			m.changes[i][i+1], m.changesBelowZero[i][i+1] = stageRate, stageRate
		}
	}
	return s, m
}
