package simulate

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/chance"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// periods follows a model in discrete time. It counts money in lattice steps.
type periods struct {
	*model.Scenario
	rng                            *rand.Rand
	wait, first, count, dividendOf func() float64
	sizes                          [][]func() float64 // by transition
	layers                         []func() float64
	phases                         []float64  // the chances of the first
	many                           *manySizes // for a period with many claims, under unit = "auto"

	surplus, account, untilClaim float64
	phase, counter               int
	path
}

func newPeriods(s *model.Scenario, rng *rand.Rand) *periods {
	p := &periods{Scenario: s, rng: rng, phases: s.Arrivals.Start}
	if s.AutoUnit {
		p.Unit = fineUnit(s)
	}
	sampler := func(law dist.Law, unit float64) func() float64 {
		if law.IsZero() {
			return nil
		}
		return law.OnLattice(unit).Sampler(rng)
	}
	p.wait, p.first, p.dividendOf = sampler(s.ClaimWait, 1), sampler(cmp.Or(s.FirstWait.Law, s.ClaimWait), 1), sampler(s.Dividend, s.Unit)
	if s.FirstWait.Stationary {
		p.first = stationaryWait(s.ClaimWait.OnLattice(1), int(s.Horizon), rng)
	}
	if !s.ClaimCount.IsZero() {
		p.count = sampler(dist.Compound(s.ClaimCount, dist.Constant(1)), 1)
		if s.AutoUnit {
			p.countMany()
		}
	}
	for _, law := range s.Dividends {
		p.layers = append(p.layers, sampler(law, s.Unit))
	}
	p.sizes = byTransition(s, func(law dist.Law) func() float64 { return sampler(law, s.Unit) })
	if s.Arrivals.Claim != nil && p.phases == nil {
		p.phases, _ = s.Arrivals.Stationary() // the scenario is valid
	}
	return p
}

// fineUnit returns a power of ten so small that rounding to it changes no value,
// and so large that sums of decimal amounts are exact, and tie where they should.
func fineUnit(s *model.Scenario) float64 {
	const digits = 11
	greatest := slices.Max(slices.Concat([]float64{s.Surplus, s.Premium, s.Threshold}, s.Premiums, s.Thresholds))
	return math.Pow(10, math.Floor(math.Log10(cmp.Or(greatest, 1)))-digits)
}

// countMany prepares for counts that can be in the millions.
func (p *periods) countMany() {
	law, err := dist.Compound(p.ClaimCount, dist.Constant(1)).Unrounded()
	if err != nil {
		return
	}
	p.count = dist.Values(law.Counts, law.CountProbs).OnLattice(1).Sampler(p.rng)
	if law.Counts[len(law.Counts)-1] >= manyClaims {
		p.many = newManySizes(p.ClaimSize, floats.Dot(law.Counts, law.CountProbs), p.rng)
	}
}

// byTransition makes one sampler for each law of claim size.
func byTransition(s *model.Scenario, sampler func(dist.Law) func() float64) [][]func() float64 {
	sizes, made := make([][]func() float64, max(len(s.Arrivals.Claim), 1)), map[dist.Law]func() float64{}
	for i := range sizes {
		for j := range sizes {
			law := s.ClaimSizeOn(i, j)
			if made[law] == nil {
				made[law] = sampler(law)
			}
			sizes[i] = append(sizes[i], made[law])
		}
	}
	return sizes
}

// stationaryWait draws w with the chance P(wait >= w) / E[wait]. No draw of a
// wait gives that, so this alone uses the law's table.
func stationaryWait(wait dist.Lattice, horizon int, rng *rand.Rand) func() float64 {
	_, survival, err := wait.Table(horizon + 1)
	mean, meanErr := wait.Tail(0, 1)
	if err != nil || meanErr != nil {
		return math.NaN
	}
	return func() float64 {
		return float64(1 + chance.Pick(rng, mean, survival)) // the last stands for any past the horizon
	}
}

func (p *periods) steps(money float64) float64 { return math.Round(money / p.Unit) }

func (p *periods) follow() path {
	p.path, p.surplus, p.account, p.counter = path{}, p.steps(p.Surplus), p.steps(p.Fund), p.Counter
	if p.phases != nil {
		p.phase = chance.Pick(p.rng, 1, p.phases)
	} else if p.first != nil {
		p.untilClaim = p.first()
	}
	for t, worth := 1.0, p.Unit; t <= p.Horizon; t, worth = t+1, worth*p.Discount {
		start := p.surplus
		opening, closing := p.period()
		p.dividends += worth * (opening + p.Discount*closing)
		if !(p.surplus >= 0) {
			return path{p.dividends, true, t, start * p.Unit, p.before * p.Unit, -p.surplus * p.Unit}
		}
	}
	return path{dividends: p.dividends}
}

// arrive returns this period's claim, if it has one.
func (p *periods) arrive() (claim float64, falls bool) {
	switch {
	case p.phases != nil:
		from := p.phase
		next := chance.Pick(p.rng, 1, p.Arrivals.NoClaim[from], p.Arrivals.Claim[from])
		if p.phase = next % len(p.phases); next >= len(p.phases) {
			return p.sizes[from][p.phase](), true
		}
	case p.count != nil:
		n := p.count()
		if p.many != nil && n >= manyClaims {
			return p.steps(p.many.sum(n)), true
		}
		for i := 0.0; i < n; i++ {
			claim += p.sizes[0][0]()
		}
		return claim + 0*n, n != 0 // a count that cannot be sampled is NaN
	default:
		if p.untilClaim--; !(p.untilClaim > 0) {
			claim = p.sizes[0][0]() + 0*p.untilClaim
			p.untilClaim = p.wait()
			return claim, true
		}
	}
	return 0, false
}

// period returns the dividends paid at its start and at its end.
func (p *periods) period() (opening, closing float64) {
	start, b := p.surplus, p.steps(p.Threshold)
	switch p.Strategy {
	case model.Threshold, model.Fund:
		if start >= b {
			opening = p.dividendOf()
		}
	case model.Layers:
		layer := 0
		for layer < len(p.Thresholds) && start >= p.steps(p.Thresholds[layer]) {
			layer++
		}
		opening = p.layers[layer]()
	default:
	}
	p.surplus += p.steps(p.PremiumIn(p.phase)) - opening
	claim, falls := p.arrive()
	switch p.Strategy {
	case model.Counter:
		closing = p.withCounter(start >= b, claim, falls)
	case model.Fund:
		p.withFund(start, claim, falls)
	case model.Barrier:
		p.meet(claim)
		closing = p.payAbove(b, math.Inf(1))
	default:
		p.meet(claim)
	}
	return opening, closing + p.payAbove(p.steps(p.Cap), math.Inf(1))
}

func (p *periods) meet(claim float64) { p.before, p.surplus = p.surplus, p.surplus-claim }

func (p *periods) payAbove(level, most float64) float64 {
	paid := min(most, max(p.surplus-level, 0))
	p.surplus -= paid
	return paid
}

func (p *periods) withCounter(wasAbove bool, claim float64, falls bool) (paid float64) {
	b, due, most := p.steps(p.Threshold), wasAbove && p.counter == p.H, math.Inf(1)
	if due && p.dividendOf != nil {
		most = p.dividendOf()
	}
	paidFirst := due && falls && p.rng.Float64() >= p.ClaimFirst
	if paidFirst {
		paid = p.payAbove(b, most)
	}
	if p.meet(claim); due && !paidFirst {
		paid = p.payAbove(b, most)
	}
	p.counter = p.nextCounter(wasAbove, p.surplus >= b, paidFirst)
	return paid
}

func (p *periods) nextCounter(wasAbove, isAbove, paidFirst bool) int {
	d, m := p.counter, &p.Moves
	switch table := m.AboveAbove != nil; {
	case table && wasAbove && isAbove:
		return m.AboveAbove[d-1]
	case table && paidFirst && m.PaidThenBelow > 0:
		return m.PaidThenBelow
	case table && wasAbove:
		return m.AboveBelow[d-1]
	case table && isAbove:
		return m.BelowAbove[d-1]
	case table:
		return m.BelowBelow[d-1]
	case p.Above == model.Cyclic && wasAbove && d == p.H && (isAbove || paidFirst), !isAbove && p.Below == model.Reset:
		return 1
	case wasAbove && isAbove:
		return min(d+1, p.H)
	case !wasAbove && !isAbove && p.Below == model.Countdown:
		return max(d-1, 1)
	}
	return d
}

func (p *periods) withFund(start, claim float64, falls bool) {
	const noise = 1e-9
	if start >= p.steps(p.InvestAbove) {
		p.surplus, p.account = p.surplus-p.steps(p.Deposit), p.account+p.steps(p.Deposit)
	}
	if p.account >= 0 {
		p.account *= 1 + p.InvestRate
	} else {
		p.account *= 1 + p.BorrowRate
	}
	floor, whole := -p.steps(p.CreditLimit), math.Floor(p.account+noise)
	p.before = p.surplus
	if whole < floor {
		p.surplus, p.account, whole = p.surplus-(floor-whole), floor, floor
	}
	if falls && p.surplus >= 0 {
		p.before = p.surplus
	}
	if falls {
		p.surplus -= claim
		drawn := min(max(p.steps(p.MinSurplus)-p.surplus, 0), whole-floor)
		p.surplus, p.account = p.surplus+drawn, whole-drawn
	}
}
