package discrete_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// law is a small distribution, value by value.
type law struct{ values, probs []float64 }

func (l law) dist(unit float64) dist.Law {
	values := slices.Clone(l.values)
	for i := range values {
		values[i] *= unit
	}
	return dist.Values(values, l.probs)
}

func (l law) each(visit func(value, prob float64)) {
	for i, v := range l.values {
		visit(v, l.probs[i])
	}
}

func randomLaw(rng *rand.Rand, least, most int) law {
	var l law
	total := 0.0
	for range 1 + rng.IntN(3) {
		l.values = append(l.values, float64(least+rng.IntN(most-least+1)))
		l.probs = append(l.probs, 0.05+rng.Float64())
		total += l.probs[len(l.probs)-1]
	}
	for i := range l.probs {
		l.probs[i] /= total
	}
	return l
}

// small is a model that can be followed path by path, in lattice steps.
type small struct {
	model.Scenario                  // with unit 1 and no laws
	size, wait, first, dividend law // dividend holds +Inf for the excess
	dividends                   []law
	count                       law                // if given, in place of wait
	sizes                       [][]law            // by transition, under Markovian arrivals
	schedule                    []model.BarrierRow // in order
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func randomSmall(rng *rand.Rand) small {
	premium := rng.IntN(4)
	m := small{size: randomLaw(rng, 0, pick(rng, 3, 9)), wait: randomLaw(rng, 1, 3), dividend: randomLaw(rng, 0, premium)}
	m.Scenario = model.Scenario{
		Surplus: float64(rng.IntN(pick(rng, 4, 12))), Premium: float64(premium), Horizon: float64(rng.IntN(6)),
		Discount: pick(rng, 1, 0.9), Threshold: float64(rng.IntN(pick(rng, 1, 4, 9))), H: 1 + rng.IntN(3),
		Strategy: pick(rng, model.None, model.Barrier, model.Threshold, model.Layers, model.Fund, model.Fund, model.Counter, model.Counter, model.Counter),
		Above:    pick(rng, model.Cyclic, model.Consecutive), Below: pick(rng, model.Reset, model.Countdown, model.Freeze),
		ClaimFirst: pick(rng, 0, 0.3, 1), Thresholds: pick(rng, []float64{0}, []float64{2, 3}, []float64{1, 4, 8}),
	}
	m.Counter, m.DividendFirst = 1+rng.IntN(m.H), m.ClaimFirst == 0
	if m.Strategy == model.Counter {
		m.dividend = pick(rng, randomLaw(rng, 0, 6), law{[]float64{math.Inf(1)}, []float64{1}})
	}
	for range len(m.Thresholds) + 1 {
		m.dividends = append(m.dividends, randomLaw(rng, 0, premium))
	}
	m.randomRule(rng)
	if len(m.size.values)*len(m.wait.values)*len(m.dividend.values) > 6 { // too many paths
		m.Horizon = min(m.Horizon, 4)
	}
	switch rng.IntN(6) {
	case 3:
		m.count, m.Horizon = randomLaw(rng, 0, 2), min(m.Horizon, 3)
	case 4, 5:
		m.randomMarkov(rng)
	case 0:
		m.first = m.wait
	case 1:
		m.first = randomLaw(rng, 1, 4)
		m.FirstWait.Law = m.first.dist(1)
	default:
		m.FirstWait.Stationary = true
		mean, atLeast := 0.0, make([]float64, 3)
		m.wait.each(func(w, p float64) {
			mean += w * p
			for k := range int(w) {
				atLeast[k] += p
			}
		})
		m.first = law{[]float64{1, 2, 3}, []float64{atLeast[0] / mean, atLeast[1] / mean, atLeast[2] / mean}}
	}
	return m
}

func (m *small) randomRule(rng *rand.Rand) {
	if rng.IntN(4) == 0 {
		m.Cap = float64(1 + rng.IntN(9))
		if m.Strategy == model.Counter {
			m.Cap += m.Threshold - min(m.Threshold, 1)
		}
	}
	if values := func() (list []int) {
		for range m.H {
			list = append(list, 1+rng.IntN(m.H))
		}
		return list
	}; rng.IntN(4) == 0 {
		m.Above, m.Below = "", ""
		m.Moves = model.Moves{AboveAbove: values(), AboveBelow: values(), BelowAbove: values(), BelowBelow: values(), PaidThenBelow: rng.IntN(m.H + 1)}
	}
	m.InvestAbove = float64(rng.IntN(int(m.Threshold) + 1))
	m.MinSurplus, m.CreditLimit = float64(rng.IntN(int(m.InvestAbove)+1)), pick(rng, 0.0, 3, 8)
	m.Deposit = float64(rng.IntN(int(m.Premium-min(slices.Max(m.dividend.values), m.Premium)) + 1))
	m.Fund, m.InvestRate, m.BorrowRate = pick(rng, 0, 3, -m.CreditLimit), pick(rng, 0, 0.3), pick(rng, 0, 0.1, 0.6)
}

func (m *small) randomMarkov(rng *rand.Rand) {
	n, byTransition := 2+rng.IntN(2), rng.IntN(2) == 0
	m.Horizon = min(m.Horizon, float64(5-n))
	m.Arrivals.Start = randomShares(rng, n)
	for range n {
		row := randomShares(rng, 2*n)
		m.Arrivals.NoClaim, m.Arrivals.Claim = append(m.Arrivals.NoClaim, row[:n]), append(m.Arrivals.Claim, row[n:])
		m.Premiums = append(m.Premiums, m.Premium+float64(rng.IntN(3)))
		sizes := []law{pick(rng, m.size, randomLaw(rng, 0, 9))}
		for byTransition && len(sizes) < n {
			sizes = append(sizes, pick(rng, m.size, randomLaw(rng, 0, 9)))
		}
		m.sizes = append(m.sizes, sizes)
	}
	m.Premium = 0
}

// orSchedule gives one model in four a schedule in place of its rule, with gaps and further bands.
func (m small) orSchedule(rng *rand.Rand) small {
	if rng.IntN(4) > 0 {
		return m
	}
	m.Strategy = model.Schedule
	phases := 4
	if m.count.values != nil || m.sizes != nil {
		phases = max(len(m.sizes), 1)
	}
	for period := 1; period <= 5; period += 1 + rng.IntN(2) {
		for phase := 1; phase <= phases; phase += 1 + rng.IntN(3) {
			for from := pick(rng, 0, 0, 3); from < 9; from += 1 + rng.IntN(15) {
				barrier := pick(rng, float64(rng.IntN(12)), float64(rng.IntN(6)), math.Inf(1))
				m.schedule = append(m.schedule, model.BarrierRow{Period: period, Phase: phase, SurplusFrom: float64(from), Barrier: barrier})
			}
		}
	}
	return m
}

// randomShares returns probabilities, of which some are 0.
func randomShares(rng *rand.Rand, n int) []float64 {
	shares := make([]float64, n)
	for range n {
		shares[rng.IntN(n)] += 1 / float64(n)
	}
	return shares
}

// scenario writes the model in a currency in which one step is unit.
func (m small) scenario(unit float64) model.Scenario {
	s := m.Scenario
	s.Unit, s.Surplus, s.Premium, s.Threshold = unit, s.Surplus*unit, s.Premium*unit, s.Threshold*unit
	s.ClaimSize, s.ClaimWait, s.Thresholds = m.size.dist(unit), m.wait.dist(1), nil
	for _, money := range []*float64{&s.Cap, &s.MinSurplus, &s.InvestAbove, &s.Deposit, &s.Fund, &s.CreditLimit} {
		*money *= unit
	}
	if m.count.values != nil {
		s.ClaimWait, s.ClaimCount = dist.Law{}, m.count.dist(1)
	}
	if m.sizes != nil {
		s.ClaimWait, s.ClaimSize, s.Premiums = dist.Law{}, dist.Law{}, nil
	}
	for i, row := range m.sizes {
		s.Premiums, s.ClaimSizes = append(s.Premiums, m.Premiums[i]*unit), append(s.ClaimSizes, nil)
		for _, l := range row {
			s.ClaimSizes[i] = append(s.ClaimSizes[i], l.dist(unit))
		}
	}
	if !math.IsInf(m.dividend.values[0], 1) {
		s.Dividend = m.dividend.dist(unit)
	}
	for _, b := range m.Thresholds {
		s.Thresholds = append(s.Thresholds, b*unit)
	}
	for _, l := range m.dividends {
		s.Dividends = append(s.Dividends, l.dist(unit))
	}
	if m.schedule != nil {
		rows := slices.Clone(m.schedule)
		for i := range rows {
			rows[i].SurplusFrom *= unit
			rows[i].Barrier *= unit
		}
		s.BarrierTable = model.NewBarrierTable(rows)
	}
	return s
}
