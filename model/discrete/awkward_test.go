package discrete_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// awkward is a random model that aims at the places where one method gives way to
// another, in the form of both solvers.
type awkward struct {
	*rand.Rand
	plain    plainModel
	scenario model.Scenario

	rate  float64 // of claims
	paid  float64 // the mean dividend far above the thresholds
	wait  int     // claims can follow each other at this many periods or fewer, for any length of time
	heavy bool
	cycle bool // it has the rule and the waits of a pass from claim to claim
	// doomed is set if it pays discounted dividends from a low threshold, at an infinite horizon and until a certain ruin.
	doomed bool
	// structure is the periods that the longest wait and the largest claim take to show.
	structure int

	penalties map[model.Measure]plainPenalty // of every measure that is a penalty
	penalised []model.Measure                // the chosen ones, in the order of plain.penalties
}

func newAwkward(seed int) *awkward {
	a := &awkward{Rand: rand.New(rand.NewPCG(uint64(seed), 13))}
	suitsCap := seed%15 == 13 // A long horizon, a light tail and a rising surplus call for a pass under a cap.
	a.heavy = a.IntN(7) == 0 && !suitsCap
	a.cycle, a.doomed = seed%15 == 14, seed%15 == 12
	premium := pick(a.Rand, 1, 1, 2, 2, 3, 4, 6)
	if a.heavy {
		premium = pick(a.Rand, 1, 2)
	}
	a.plain = plainModel{surplus: pick(a.Rand, 0, a.IntN(20), a.IntN(150)), discount: pick(a.Rand, 1, 1, 1, 0.5, 0.8, 0.9, 0.98, 0.998), h: 1}
	if a.doomed {
		premium, a.plain.discount = premium+1, pick(a.Rand, 0.5, 0.8, 0.9)
	}
	a.scenario = model.Scenario{Surplus: float64(a.plain.surplus), Premium: float64(premium), Discount: a.plain.discount}
	a.chooseArrivals(premium)
	a.paid = a.chooseRule(slices.Min(a.plain.premiums))
	kept := float64(slices.Min(a.plain.premiums)) - a.paid
	// The drift is a share of the premium that is kept. Ruin is certain at 0 or less, and 2/3 is a loading of 200%.
	drift := pick(a.Rand, -2, -0.5, -0.1, -0.02, -0.002, 0, 0.002, 0.02, 0.1, 0.3, 0.5, 2.0/3)
	if a.heavy {
		drift = pick(a.Rand, -0.3, 0.3, 0.5, 0.7)
	}
	if suitsCap {
		drift = pick(a.Rand, 0.3, 0.5, 2.0/3)
	}
	if a.doomed {
		drift = pick(a.Rand, -0.5, -0.1, -0.02)
	}
	a.chooseClaims(max(kept, 0.3)*(1-drift)/a.rate, premium)
	a.plain.horizon = pick(a.Rand, 0, 0, 0, 0, 1+a.IntN(100), 300+a.IntN(500), 1999, 2000, 2000+a.IntN(1500))
	if a.heavy {
		a.plain.horizon = pick(a.Rand, 0, 399, 400, 400+a.IntN(200), 400+a.IntN(200))
	}
	if suitsCap {
		a.plain.horizon = 800 + a.IntN(800)
	}
	if a.cycle {
		a.plain.horizon = 1 + a.IntN(300)
	}
	if a.doomed {
		a.plain.horizon = 0
	}
	a.scenario.Horizon = float64(a.plain.horizon)
	if a.plain.horizon == 0 {
		a.scenario.Horizon = math.Inf(1)
	}
	return a
}

// addWait adds a phase for each time waited, for a wait that is uniform between two lengths.
func (a *awkward) addWait(least, most int) {
	for waited := range most {
		ends := 0.0
		if waited+1 >= least {
			ends = 1 / float64(most-waited)
		}
		moves := []plainMove{{0, ends, true}, {len(a.plain.moves) + 1, 1 - ends, false}}
		a.plain.moves = append(a.plain.moves, slices.DeleteFunc(moves, func(m plainMove) bool { return m.prob == 0 }))
	}
}

func (a *awkward) chooseArrivals(premium int) {
	p, s := &a.plain, &a.scenario
	switch kind := a.IntN(6); {
	case kind < 3 && !a.cycle:
		a.rate = pick(a.Rand, 0.5, 0.3, 0.1, 0.02, 0.004)
		if a.heavy {
			a.rate = pick(a.Rand, 0.5, 0.2)
		}
		a.wait = 1
		p.moves, s.ClaimWait = [][]plainMove{{{0, a.rate, true}, {0, 1 - a.rate, false}}}, dist.Geometric(a.rate)
	case kind < 5 || a.cycle:
		most := pick(a.Rand, 1, 2, 3, 7, 30)
		if a.heavy {
			most = pick(a.Rand, 1, 2, 3)
		}
		least := pick(a.Rand, most, 1, 1, (most+1)/2)
		a.addWait(least, most)
		a.rate, a.wait, s.ClaimWait = 2/float64(least+most), least, dist.Uniform(least, most)
	default: // two phases, which may alternate or seldom change
		change, calm, wild := pick(a.Rand, 1, 0.5, 0.01), pick(a.Rand, 0, 0.05, 0.3), pick(a.Rand, 0.4, 1)
		for phase, claim := range []float64{calm, wild} {
			moves := []plainMove{{phase, (1 - change) * claim, true}, {1 - phase, change * claim, true}, {phase, (1 - change) * (1 - claim), false}, {1 - phase, change * (1 - claim), false}}
			with, without := make([]float64, 2), make([]float64, 2)
			with[phase], with[1-phase], without[phase], without[1-phase] = moves[0].prob, moves[1].prob, moves[2].prob, moves[3].prob
			s.Arrivals.Claim, s.Arrivals.NoClaim = append(s.Arrivals.Claim, with), append(s.Arrivals.NoClaim, without)
			p.moves = append(p.moves, slices.DeleteFunc(moves, func(m plainMove) bool { return m.prob == 0 }))
		}
		a.wait = 2
		p.premiums = []int{premium, pick(a.Rand, premium, premium+1)}
		a.rate, a.structure, p.start = (calm+wild)/2, int(4/change), []float64{1, 0}
		s.Premium, s.Premiums, s.Arrivals.Start = 0, []float64{float64(p.premiums[0]), float64(p.premiums[1])}, p.start
		return
	}
	first := 0
	if a.IntN(4) == 0 && !a.heavy {
		late := pick(a.Rand, 1, 100, 365, 1000)
		first, s.FirstWait.Law = len(p.moves), dist.Constant(float64(late))
		a.addWait(late, late)
	}
	p.start, p.premiums, a.structure = make([]float64, len(p.moves)), slices.Repeat([]int{premium}, len(p.moves)), len(p.moves)
	p.start[first] = 1
}

// chooseRule returns the mean dividend far above the thresholds.
func (a *awkward) chooseRule(premium int) (paid float64) {
	p, s := &a.plain, &a.scenario
	b, dividend := pick(a.Rand, 0, a.IntN(30), a.IntN(200)), a.IntN(premium)+pick(a.Rand, 0, 0, 1)
	if a.heavy {
		b = a.IntN(15)
	}
	if a.doomed {
		b, dividend = a.IntN(30), 1
	}
	s.Threshold, s.Dividend = float64(b), dist.Constant(float64(dividend))
	form := a.IntN(8)
	if a.cycle {
		form = 7
	}
	if a.doomed {
		form = pick(a.Rand, 3, 5, 7)
	}
	switch form {
	case 0, 1:
		p.strategy, s.Dividend = model.None, dist.Law{}
	case 2:
		p.strategy, p.thresholds, p.dividends, s.Strategy = model.Barrier, []int{b}, []int{-1}, model.Barrier
	case 3, 4:
		p.strategy, p.thresholds, p.dividends, s.Strategy = model.Layers, []int{b}, []int{0, dividend}, model.Threshold
		paid = float64(dividend)
	case 5:
		middle := a.IntN(premium + 1)
		p.strategy, p.thresholds, p.dividends = model.Layers, []int{b, b + 1 + a.IntN(50)}, []int{0, middle, dividend}
		s.Strategy, s.Thresholds = model.Layers, []float64{float64(b), float64(p.thresholds[1])}
		s.Dividends, paid = []dist.Law{dist.Constant(0), dist.Constant(float64(middle)), s.Dividend}, float64(dividend)
	default:
		s.Strategy, s.H, s.ClaimFirst = model.Counter, pick(a.Rand, 1, 2, 3, 5), pick(a.Rand, 0, 0.5, 1)
		s.Above, s.Below = pick(a.Rand, model.Cyclic, model.Consecutive), pick(a.Rand, model.Reset, model.Countdown, model.Freeze)
		if a.cycle {
			s.Above, s.Below = model.Cyclic, model.Reset
		}
		p.strategy, p.thresholds, p.dividends = model.Counter, []int{b}, []int{dividend}
		p.h, p.claimFirst, p.cyclic, p.below, paid = s.H, s.ClaimFirst, s.Above == model.Cyclic, s.Below, float64(dividend)
		if p.cyclic {
			paid /= float64(p.h)
		}
		if a.IntN(4) == 0 || a.cycle {
			p.dividends[0], s.Dividend = -1, dist.Law{}
		}
	}
	if a.IntN(12) == 0 {
		p.cap = b + 1 + a.IntN(300)
		s.Cap = float64(p.cap)
	}
	return paid
}

// chooseClaims picks a constant, a rare catastrophe, a sub-lattice or a heavy tail, with about some mean.
func (a *awkward) chooseClaims(mean float64, premium int) {
	var law plainLaw
	switch step := pick(a.Rand, 1, 1, premium, 2*premium, 10); a.IntN(4) {
	case 0:
		law = plainLaw{values: []int{max(int(math.Round(mean)), 1)}, probs: []float64{1}}
	case 1:
		small := step * int(mean/2/float64(step))
		large := small + step*(int(mean/float64(step))+pick(a.Rand, 3, 40, 450)/step+1)
		rare := (mean - float64(small)) / float64(large-small)
		law = plainLaw{values: []int{small, large}, probs: []float64{1 - rare, rare}}
	case 2:
		small := int(mean)
		rare := pick(a.Rand, 1e-3, 1e-6, 1e-13)
		law = plainLaw{values: []int{small, small + 1, small + pick(a.Rand, 200, 1000)}, probs: []float64{(1 - rare) * (1 + float64(small) - mean), (1 - rare) * (mean - float64(small)), rare}}
	default:
		large := step * (int(2*mean/float64(step)) + 1)
		share := mean / float64(large) / 2
		law = plainLaw{values: []int{0, large, 3 * large}, probs: []float64{1 - share*4/3, share, share / 3}}
	}
	if a.heavy {
		law.heavy, law.shape = pick(a.Rand, 1, 1, 0.01), pick(a.Rand, 1.7, 2.5, 4)
		law.scale = max(mean-0.5, 0.3) * (law.shape - 1)
		law.values, law.probs = []int{max(int(mean), 1) * pick(a.Rand, 1, premium)}, []float64{1 - law.heavy}
	}
	values := make([]float64, len(law.values))
	for i, y := range law.values {
		values[i] = float64(y)
	}
	if a.heavy {
		a.scenario.ClaimSize = dist.Mixture([]dist.Law{dist.Constant(values[0]), dist.Pareto(law.shape, law.scale).Round(dist.Up)}, []float64{1 - law.heavy, law.heavy})
	} else {
		a.scenario.ClaimSize = dist.Values(values, law.probs)
	}
	a.plain.claims = slices.Repeat([]plainLaw{law}, len(a.plain.moves))
	a.structure += slices.Max(law.values) + a.plain.surplus + slices.Max(append([]int{0}, a.plain.thresholds...))
}

func (a *awkward) String() string {
	s := &a.scenario
	return fmt.Sprint("u ", s.Surplus, " c ", s.Premium, s.Premiums, " T ", s.Horizon, " v ", s.Discount, " size ", s.ClaimSize, " wait ", s.ClaimWait, " first ", s.FirstWait.Law,
		s.Arrivals, " ", s.Strategy, a.plain.thresholds, a.plain.dividends, " h ", s.H, " ", s.Above, " ", s.Below, " ", s.ClaimFirst, " cap ", s.Cap)
}

// ruinIsCertain reports a sufficient condition: the horizon is infinite, the surplus is bounded or does not
// rise on average when it is high, and the largest claim is more than all the premiums of a short wait.
func (a *awkward) ruinIsCertain() bool {
	p := &a.plain
	premium, law := slices.Max(p.premiums), p.claims[0]
	meanClaim := law.heavy * law.scale / max(law.shape-1, 0.1) // Rounding up adds to it.
	for i, y := range law.values {
		meanClaim += float64(y) * law.probs[i]
	}
	paysExcess := slices.Contains(p.dividends, -1)
	isBounded := p.cap > 0 || paysExcess
	meanPremium := float64(premium+slices.Min(p.premiums)) / 2 // Two phases have equal shares.
	falls := a.rate*meanClaim+a.paid > meanPremium*(1-1e-14)
	return p.horizon == 0 && (isBounded || falls) && (law.heavy > 0 || slices.Max(law.values) > premium*a.wait)
}
