package continuous

// This file finds the moments of a reward R that accrues until ruin: the discounted
// dividends, or the time itself. The system of system.go gives, in two columns,
//
//	E[Rᵏ; ruin]  and  E[Rᵏ; no ruin],
//
// from the value 1 in order 0 at ruin and at survival respectively. Neither is found
// by subtraction, so each is accurate when it is small.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/finetti/finetti/internal/failure"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/abort"
)

var (
	errSmallDrift = failure.NoConvergence("the premium left in the top layer is within 1e-7 of the mean claims, " +
		"too close to compute survival or undiscounted moments to 1e-8; move it, or ask for other measures")
	errNearlyCertain = failure.NoConvergence("dividends_sd cannot be computed to 1e-8, because the dividends are nearly certain; " +
		"leave it out of the measures")
)

// moments is those of a reward from order 0 up, each in two columns.
type moments []float64

const (
	ruinedColumn = iota
	survivedColumn
	momentColumns
)

// allPaths selects the sum of the two columns.
const allPaths model.Paths = ""

func momentIndex(order, column int) int { return momentColumns*order + column }

// of returns the moment of an order over some paths.
func (m moments) of(order int, paths model.Paths) float64 {
	ruined, survived := m[momentIndex(order, ruinedColumn)], m[momentIndex(order, survivedColumn)]
	switch paths {
	case model.Ruined:
		return ruined
	case model.Survived:
		return survived
	}
	return ruined + survived
}

// withLumpSum returns a moment of the reward plus a constant, by the binomial theorem.
func (m moments) withLumpSum(lumpSum float64, order int, paths model.Paths) float64 {
	sum := m.of(order, paths)
	if lumpSum == 0 {
		return sum // and not 0 × Inf
	}
	for k := range order {
		sum += float64(combin.Binomial(order, k)) * math.Pow(lumpSum, float64(order-k)) * m.of(k, paths)
	}
	return sum
}

// ruinIndicator is the value at ruin that puts the ruined paths in their column.
func ruinIndicator(order, _, column int) float64 {
	if order == 0 && column == ruinedColumn {
		return 1
	}
	return 0
}

// accrues reports whether a reward accrues in a layer, in any state.
func (p *pass) accrues(reward rewardRate, l layer) bool {
	return slices.ContainsFunc(p.process.premiums(), func(premium float64) bool { return reward(l, premium) > 0 })
}

// rewardMoments returns the moments of a reward up to an order, from each start.
func (p *pass) rewardMoments(maxOrder int, reward rewardRate, force float64) []moments {
	sys := &system{
		maxOrder: maxOrder, reward: reward, force: force,
		columns: momentColumns, atRuin: ruinIndicator, survivalColumn: survivedColumn,
	}
	if !slices.ContainsFunc(p.layers, func(l layer) bool { return p.accrues(reward, l) }) {
		sys.maxOrder = 0 // the higher moments are 0
	}
	// An unbounded reward grows, undiscounted, for as long as the path lasts.
	unbounded := sys.maxOrder > 0 && p.infiniteHorizon() && force == 0 && p.accrues(reward, p.topLayer())
	if unbounded && p.drift != 0 && math.Abs(p.drift) < smallDrift {
		abort.With(errSmallDrift)
	}
	paysDividends := slices.ContainsFunc(p.layers, func(l layer) bool { return l.rate > 0 })
	switch {
	case unbounded && p.drift == 0:
		sys.maxOrder = 0 // the higher moments are infinite
	case p.ruinIsCertain() && force > 0:
		// Order 0 is 1 on every path. Killing it, and counting a killed path as ruined,
		// keeps that value and spares the doubling a wait for a ruin that may be far off.
		sys.killingInOrderZero = force
		sys.survivalColumn = ruinedColumn
	case unbounded, p.ruinIsCertain(), maxOrder == 0, sys.maxOrder == 0 && !paysDividends:
		// The survived moments are infinite, 0 or not asked for. Otherwise even that
		// of order 0 is needed, since it multiplies a lump sum.
		sys.survivalColumn = noColumn
	}
	solved := make([][]float64, len(p.starts))
	if sys.maxOrder > 0 || !p.ruinIsCertain() {
		solved = p.values(sys)
	}

	all := make([]moments, len(p.starts))
	for i := range all {
		m := make(moments, momentColumns*(maxOrder+1))
		copy(m, solved[i])
		if p.ruinIsCertain() {
			m[momentIndex(0, ruinedColumn)] = 1
			m[momentIndex(0, survivedColumn)] = 0
		}
		for order := 1; order <= maxOrder; order++ {
			switch {
			case unbounded && p.drift > 0:
				m[momentIndex(order, survivedColumn)] = math.Inf(1)
			case unbounded && p.drift == 0:
				m[momentIndex(order, ruinedColumn)] = math.Inf(1)
			}
		}
		all[i] = m
	}
	return all
}

// dividendMoments returns, from each start, the moments of the discounted dividends
// that some measures need. They leave out the lump sum.
func (p *pass) dividendMoments(measures []model.Measure) []moments {
	maxOrder := -1
	for _, m := range measures {
		moment, ok := asMoment(m)
		if !ok {
			continue
		}
		maxOrder = max(maxOrder, moment.Order)
		if moment.Paths == model.Survived && p.drift > 0 && p.drift < smallDrift {
			abort.With(errSmallDrift)
		}
	}
	if maxOrder < 0 {
		return nil
	}
	return p.rewardMoments(maxOrder, layer.dividend, p.force)
}

// ruinTimeMean returns the mean time of ruin, given ruin, from each start.
func (p *pass) ruinTimeMean() []float64 {
	values := make([]float64, len(p.starts))
	for i, m := range p.rewardMoments(1, func(layer, float64) float64 { return 1 }, 0) {
		ruin := m.of(0, model.Ruined)
		if ruin < 1e-280 {
			abort.Withf("ruin_time_mean cannot be computed, because ruin is too unlikely for floating point")
		}
		values[i] = m.of(1, model.Ruined) / ruin
	}
	return values
}

// momentError is a generous relative error for a moment at an infinite horizon.
const momentError = 2e-13

// standardDeviation returns that of two moments, and whether it is right to 1e-8.
func standardDeviation(mean, second float64) (float64, bool) {
	if math.IsInf(second, 1) {
		return second, true
	}
	variance := second - mean*mean
	return math.Sqrt(max(variance, 0)), momentError*second <= 1e-8*variance
}

// dividendsSD returns the standard deviation of the dividends from each start. Where
// they are so nearly certain that the variance cancels, it takes that of their shortfall.
func (p *pass) dividendsSD(dividends []moments) []float64 {
	var shortfalls [][]float64 // solved for when first needed
	values := make([]float64, len(dividends))
	for i, m := range dividends {
		sd, accurate := standardDeviation(m.of(1, allPaths), m.of(2, allPaths))
		if !accurate && p.force > 0 {
			if shortfalls == nil {
				shortfalls = p.values(p.shortfallSystem())
			}
			sd, accurate = standardDeviation(shortfalls[i][1], shortfalls[i][2])
		}
		if !accurate {
			p.fail(i, errNearlyCertain)
		}
		values[i] = sd
	}
	return values
}

// shortfallSystem has the first two moments of d/δ - S, where S is the discounted
// dividends and d their greatest rate. That has the variance of S, but a small mean.
// It accrues at d less the rate paid, and ruin adds d/δ, discounted.
func (p *pass) shortfallSystem() *system {
	greatest := 0.0
	for _, l := range p.layers {
		greatest = max(greatest, l.dividend(slices.Max(p.process.premiums())))
	}
	return &system{
		maxOrder:           2,
		reward:             func(l layer, premium float64) float64 { return greatest - l.dividend(premium) },
		force:              p.force,
		killingInOrderZero: p.force,
		columns:            1,
		atRuin:             func(order, _, _ int) float64 { return math.Pow(greatest/p.force, float64(order)) },
		survivalColumn:     0,
	}
}
