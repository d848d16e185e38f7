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

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/abort"
)

var errSmallDrift = failure.NoConvergence("the premium left in the top layer is within 1e-7 of the mean claims, " +
	"too close to compute survival or undiscounted moments to 1e-8; move it, or ask for other measures")

// moments holds the moments of a reward from order 0 up. Each order has two entries, for the ruined
// and the surviving paths.
type moments []float64

const (
	ruinedColumn = iota
	survivedColumn
	momentColumns
)

// allPaths selects the sum of the two columns.
const allPaths model.Paths = ""

func momentIndex(order, column int) int { return momentColumns*order + column }

// of returns the moment of the given order, over the given paths.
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

// withLumpSum returns a moment of the reward R plus a constant c, by the binomial theorem:
//
//	E[(R + c)ⁿ] = Σ C(n, k) cⁿ⁻ᵏ E[Rᵏ].
func (m moments) withLumpSum(lumpSum float64, order int, paths model.Paths) float64 {
	sum := m.of(order, paths)
	if lumpSum == 0 {
		return sum // the terms below would be 0 × Inf for an infinite moment
	}
	for k := range order {
		sum += float64(combin.Binomial(order, k)) * math.Pow(lumpSum, float64(order-k)) * m.of(k, paths)
	}
	return sum
}

// ruinIndicator is the boundary value at ruin for the moments: 1 in order 0 of the ruined column,
// and 0 elsewhere.
func ruinIndicator(order, _, column int, _ complex128) complex128 {
	if order == 0 && column == ruinedColumn {
		return 1
	}
	return 0
}

// accrues reports whether a reward accrues in a layer, in any state.
func (p *pass) accrues(reward rewardRate, l layer) bool {
	return slices.ContainsFunc(p.process.premiums(), func(premium float64) bool { return reward(l, premium) > 0 })
}

func (p *pass) accruesAnywhere(reward rewardRate) bool {
	return slices.ContainsFunc(p.layers, func(l layer) bool { return p.accrues(reward, l) })
}

// rewardMoments returns the moments of a reward up to an order, from each start.
func (p *pass) rewardMoments(maxOrder int, reward rewardRate, force float64) []moments {
	sys := &system{
		maxOrder: maxOrder, reward: reward, force: force,
		columns: momentColumns, atRuin: ruinIndicator, survivalColumn: survivedColumn,
	}
	if !p.accruesAnywhere(reward) {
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
		// Order 0 is 1 on every path. Killing the paths in that order, and counting a killed path
		// as ruined, keeps this value. The doubling then need not go on until ruin, which may be
		// far off.
		sys.killingInOrderZero = force
		sys.survivalColumn = ruinedColumn
	case unbounded, p.ruinIsCertain(), maxOrder == 0, sys.maxOrder == 0 && !paysDividends:
		// The survived moments are infinite, 0 or not asked for, so they need not be solved for.
		// In the other cases even the chance of survival is needed, since it multiplies a lump
		// sum.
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

// dividendMoments returns, from each start, the moments of the discounted dividends up to the
// highest order that the measures need. The moments leave out any lump sum paid at time 0.
func (p *pass) dividendMoments(measures []model.Measure) []moments {
	maxOrder := -1
	for _, m := range measures {
		moment, ok := asMoment(m)
		if !ok || m == model.DividendsSD && !p.infiniteHorizon() { // finiteSD inverts its own moments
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

// leastRuinProbability is the least by which a moment may be divided. It keeps a margin of ten digits
// above the size at which package linalg stops testing numbers for convergence.
const leastRuinProbability = 1e-280

// ruinTimeTolerance is the relative error allowed in P(ruin) and in E[T; ruin] at a finite horizon.
// It is half of the 1e-6 that the manual promises for their ratio.
const ruinTimeTolerance = 5e-7

// elapsedTime is the [rewardRate] whose reward is the time itself.
func elapsedTime(layer, float64) float64 { return 1 }

// ruinTimeMean returns the mean time of ruin, given ruin, from each start.
func (p *pass) ruinTimeMean() []float64 {
	if p.horizon == 0 {
		return slices.Repeat([]float64{math.NaN()}, len(p.starts))
	}
	values := make([]float64, len(p.starts))
	for i, m := range p.ruinTimeMoments() {
		if m[0] < leastRuinProbability && p.errs[i] == nil {
			abort.Withf("ruin_time_mean cannot be computed, because ruin is too unlikely for floating point")
		}
		values[i] = m[1] / m[0]
	}
	return values
}

// ruinTimeMoments returns P(ruin) and E[T; ruin] from each start. Their ratio is wanted, so at a
// finite horizon both are inverted to a relative tolerance in place of the usual absolute one.
func (p *pass) ruinTimeMoments() (all [][]float64) {
	if !p.infiniteHorizon() {
		return p.values(&system{
			maxOrder: 1, reward: elapsedTime, columns: 1, atRuin: ruinIndicator, survivalColumn: noColumn,
			tolerances: func(m []float64) []float64 {
				return []float64{ruinTimeTolerance * math.Abs(m[0]), ruinTimeTolerance * math.Abs(m[1])}
			},
		})
	}
	for _, m := range p.rewardMoments(1, elapsedTime, 0) {
		all = append(all, []float64{m.of(0, model.Ruined), m.of(1, model.Ruined)})
	}
	return all
}
