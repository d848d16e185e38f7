package simulate

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/numeric"
)

// periods follows a model in discrete time. It counts money in lattice steps.
type periods struct {
	*model.Scenario
	rng      *rand.Rand
	rule     rule
	premiums []float64 // by phase
	cap      float64

	// Only one of these three is set, according to how the scenario's claims arrive.
	wait       func() float64
	lines      []line
	firstPhase []float64

	firstWait func() float64
	sizes     [][]func() float64 // sizes[i][j] draws a claim that leads from the phase i to the phase j

	// The state of the path.
	surplus    float64
	before     float64 // the surplus that the last claim met
	untilClaim float64 // the number of periods until the next claim
	phase      int     // the phase of a Markovian arrival process, from 0
	waited     int     // periods since the last claim, or the start, under renewal arrivals
}

func newPeriods(s *model.Scenario, newRule func(*periods) rule, rng *rand.Rand) *periods {
	p := &periods{Scenario: s, rng: rng, firstPhase: firstPhase(s)}
	if s.AutoUnit {
		p.Unit = fineUnit(s)
	}
	p.rule = newRule(p)
	p.cap = p.steps(s.Cap)
	for _, l := range s.CountedLines() {
		p.lines = append(p.lines, p.newLine(l))
	}
	if p.lines == nil {
		p.sizes = sizeSamplers(s, p.claimSampler)
	}
	for phase := range max(len(p.firstPhase), 1) {
		p.premiums = append(p.premiums, p.steps(s.PremiumIn(phase)))
	}
	if !s.ClaimWait.IsZero() {
		p.wait = s.ClaimWait.OnLattice(1).Sampler(rng)
		p.firstWait = cmp.Or(s.FirstWait.Law, s.ClaimWait).OnLattice(1).Sampler(rng)
		if s.FirstWait.Stationary {
			p.firstWait = stationaryWait(s.ClaimWait.OnLattice(1), int(s.Horizon), rng)
		}
	}
	return p
}

func (p *periods) steps(money float64) float64 { return math.Round(money / p.Unit) }

// amountSampler returns a sampler of an amount of money, in steps.
func (p *periods) amountSampler(law dist.Law) func() float64 {
	return law.OnLattice(p.Unit).Sampler(p.rng)
}

func (p *periods) claimSampler(size dist.Law) func() float64 {
	return claimSampler(p.Scenario, size.OnLattice(p.Unit), p.rng)
}

// fineUnit returns the unit in which to simulate a scenario that has no lattice. It is a power of ten, small
// enough that rounding to it changes no result. It is also large enough that sums of decimal amounts are exact, so
// that amounts which should be equal are equal.
func fineUnit(s *model.Scenario) float64 {
	const digits = 11
	const farOff = 1000 // a level this many times the insurer's own amounts may be there only to be never reached
	own := slices.Max(slices.Concat([]float64{s.Surplus, s.Premium}, s.Premiums))
	greatest := min(slices.Max(slices.Concat([]float64{own, s.Threshold}, s.Thresholds)), farOff*own)
	return math.Pow(10, math.Floor(math.Log10(cmp.Or(greatest, 1)))-digits)
}

// line draws the claims of one line of business.
type line struct {
	count, size func() float64
	many        *manySizes // for a period with many claims, under unit = "auto"
}

func (p *periods) newLine(given model.Line) line {
	// A compound sum of ones follows the conventions for a number of claims, under which a geometric count starts
	// from 0.
	count := dist.Compound(given.ClaimCount, dist.Constant(1))
	l := line{count: count.OnLattice(1).Sampler(p.rng), size: p.claimSampler(given.ClaimSize)}
	if !p.AutoUnit {
		return l
	}
	// Without a lattice a count can be in the millions, which is too many ones to add up. So draw it directly.
	law, err := count.Unrounded()
	if err != nil {
		return l
	}
	l.count = dist.Values(law.Counts, law.CountProbs).OnLattice(1).Sampler(p.rng)
	if law.Counts[len(law.Counts)-1] >= manyClaims {
		l.many = newManySizes(given.ClaimSize, retained(p.Scenario), floats.Dot(law.Counts, law.CountProbs), p.rng)
	}
	return l
}

// stationaryWait returns a sampler of the equilibrium distribution, P(w) = P(wait >= w) / E[wait]. A sampler of
// ordinary waits cannot give that distribution, so this is the one place where the simulator uses a table of
// probabilities.
func stationaryWait(wait dist.Lattice, horizon int, rng *rand.Rand) func() float64 {
	_, survival, err := wait.Table(horizon + 1)
	mean, meanErr := wait.Tail(0, 1)
	if err != nil || meanErr != nil {
		return math.NaN
	}
	return func() float64 {
		return float64(1 + numeric.Pick(rng, mean, survival)) // The last value stands for every wait past the horizon.
	}
}

// follow draws one path.
func (p *periods) follow() path {
	const underflow = 1e-290 // arithmetic on subnormal numbers is slow
	p.surplus = p.steps(p.Surplus)
	p.waited = 0
	p.rule.reset()
	if p.firstPhase != nil {
		p.phase = numeric.Pick(p.rng, 1, p.firstPhase)
	} else if p.firstWait != nil {
		p.untilClaim = p.firstWait()
	}
	dividends := 0.0
	presentValue := p.Unit // of one step paid at the start of period t
	for t := 1.0; t <= p.Horizon; t++ {
		start, phase := p.surplus, p.currentPhase()
		opening := p.rule.open(start)
		p.surplus += p.premiums[p.phase] - opening
		claim, hasClaim := p.drawClaim()
		closing := p.rule.close(start, claim, hasClaim)
		closing += p.payAbove(p.cap, math.Inf(1))
		dividends += presentValue * (opening + p.Discount*closing)
		if !(p.surplus >= 0) {
			return path{
				dividends: dividends, ruined: true, time: t, phase: 1 + phase,
				start: start * p.Unit, before: p.before * p.Unit, deficit: -p.surplus * p.Unit,
			}
		}
		presentValue *= p.Discount
		if presentValue < underflow {
			presentValue = 0
		}
	}
	return path{dividends: dividends, closing: p.surplus * p.Unit}
}

// currentPhase returns the phase of the arrivals, from 0.
func (p *periods) currentPhase() int {
	if p.firstPhase != nil {
		return p.phase
	}
	return p.waited
}

// drawClaim advances the arrivals by one period, and returns the period's claim if
// it has one. The claim is NaN if some distribution cannot be sampled.
func (p *periods) drawClaim() (claim float64, hasClaim bool) {
	switch {
	case p.firstPhase != nil:
		return p.drawMarkovianClaim()
	case p.lines != nil:
		return p.drawAggregateClaim()
	}
	p.untilClaim--
	p.waited++
	if p.untilClaim > 0 {
		return 0, false
	}
	if math.IsNaN(p.untilClaim) {
		return math.NaN(), true
	}
	claim = p.sizes[0][0]()
	p.untilClaim, p.waited = p.wait(), 0
	return claim, true
}

func (p *periods) drawMarkovianClaim() (claim float64, hasClaim bool) {
	from := p.phase
	phases := len(p.firstPhase)
	transition := numeric.Pick(p.rng, 1, p.Arrivals.NoClaim[from], p.Arrivals.Claim[from])
	p.phase = transition % phases
	if transition < phases {
		return 0, false
	}
	return p.sizes[from][p.phase](), true
}

func (p *periods) drawAggregateClaim() (claim float64, hasClaim bool) {
	for _, l := range p.lines {
		n := l.count()
		hasClaim = hasClaim || n > 0
		switch {
		case math.IsNaN(n):
			return math.NaN(), true
		case l.many != nil && n >= manyClaims:
			claim += p.steps(l.many.sum(n))
		default:
			for range int(n) {
				claim += l.size()
			}
		}
	}
	return claim, hasClaim
}

func (p *periods) payClaim(claim float64) {
	p.before = p.surplus
	p.surplus -= claim
}

// payAbove pays out the surplus above a level, up to a limit, and returns the amount.
func (p *periods) payAbove(level, limit float64) float64 {
	if !(p.surplus > level) {
		return 0
	}
	paid := min(limit, p.surplus-level)
	p.surplus -= paid
	return paid
}
