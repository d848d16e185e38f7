package forward

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

// pass holds the distribution of a problem's state after some periods. Probability moves through a period in flows
// (see [rule.Flow]), each of which takes a range of levels through the same events.
type pass struct {
	lattice.Resources
	*rule.Outline
	walker  rule.Walker
	account *account // nil unless the rule has one
	width   int      // the number of values at each level: the probability, and each moment

	period      int
	alive, next massesBy[state]
	ruined      []float64 // E[S^k; ruin so far]

	// atRisk holds the mass that met a claim in the last period, by its surplus before ruin. That surplus is the level
	// which the claim met if wantsMet is set, and the level at the start of the period if wantsAtStart is set. Both
	// can be set.
	atRisk                 massesBy[ruinRiskKey]
	wantsMet, wantsAtStart bool
	byPhase                bool // whether atRisk tells the phases apart
	riskWidth              int  // the width of the masses in atRisk

	mostLeft   int // the most levels that one claim has left
	operations float64
	bytes      int

	// These are used only within a period.
	source        *levelMass // the mass from which the flows in hand come
	preClaim      massesBy[preClaimKey]
	afterClaim    levelMass
	reversed, sum []float64
}

// state is the state of the process apart from its level.
type state struct {
	bits  uint64 // the bits of state.memory, which hash faster than a float
	phase int
}

func stateOf(memory float64, phase int) state {
	return state{math.Float64bits(memory + 0), phase} // adding 0 turns -0 into 0
}

// memory returns the counter value, or the account's balance.
func (s state) memory() float64 { return math.Float64frombits(s.bits) }

// preClaimKey groups the flows that meet the same kind of claim and then follow the same rule, so that one
// convolution serves them all.
type preClaimKey struct {
	kind    int // or loanCall
	after   *rule.EndOfPeriod
	balance int // the account's balance, which is rounded to whole steps at a claim
}

// loanCall stands in for the kind of claim when a period has no claim, but the call of a loan causes ruin.
const loanCall = -1

// ruinRiskKey groups the mass that is ruined by any claim greater than its level plus margin.
type ruinRiskKey struct {
	claim   *lattice.Table
	margin  int
	atStart bool // whether the mass is filed by its level at the start of the period
	phase   int  // the number of the phase in which the period started, or 0 for any
}

// newPass returns a pass at time 0, which carries the given number of moments of the dividends.
func newPass(resources lattice.Resources, of *problem.Problem, moments int) *pass {
	p := &pass{
		Resources:  resources,
		Outline:    rule.NewOutline(resources.Tables, of),
		walker:     rule.NewWalker(resources.Tables, of.Unit),
		width:      1 + moments,
		byPhase:    of.ByPhase,
		riskWidth:  1,
		ruined:     make([]float64, 1+moments),
		afterClaim: levelMass{width: 1 + moments},
	}
	p.walker.DiscountAtEnd = 1
	start := p.Entries[0]
	memory := float64(start.Counter)
	if of.Account != nil {
		p.account = newAccount(of)
		memory = math.Round(of.Account.Balance / of.Unit)
	}
	p.source = pointMass(start.Level, make([]float64, p.width))
	p.source.data[0] = 1
	p.arrive(p.source.flow(), memory, start.Phases)
	p.alive, p.next = p.next, p.alive
	return p
}

// step advances the distribution by one period. It also adds credit to the dividends of every path, ruined or not,
// which [meanAndVariance] uses to centre them.
func (p *pass) step(ctx context.Context, credit float64) {
	defer kernel.FlushDenormals()()
	p.period++
	p.walker.DiscountAtStart = p.walker.DiscountAtEnd
	p.walker.DiscountAtEnd = math.Pow(p.Discount, float64(p.period))
	p.atRisk.reset()
	if credit != 0 {
		before := pointMass(0, slices.Clone(p.ruined))
		clear(p.ruined)
		pointMass(0, p.ruined).add(before, rule.Flow{Origin: before.levels, Prob: 1, Paid: credit})
	}
	p.alive.each(func(at state, m *levelMass) {
		abort.IfDone(ctx)
		p.source = m
		f := m.flow()
		f.Paid = credit
		phase, memory := &p.Arrivals.Phases[at.phase], at.memory()
		if p.account != nil {
			p.startWithAccount(f, memory, phase)
		} else {
			p.start(f, int(memory), phase)
		}
	})
	p.preClaim.each(func(key preClaimKey, m *levelMass) { p.claim(ctx, key, m) })
	p.preClaim.reset()
	p.alive.reset()
	p.alive, p.next = p.next, p.alive
	if p.period <= p.Periods {
		share := float64(p.period) / float64(p.Periods)
		meter.GaugeOf(ctx).Set(share * share) // a period's cost grows roughly in proportion to time
	}
}

// start takes a flow to the end of the period if no claim occurs, and up to the claim if one does.
func (p *pass) start(f rule.Flow, counter int, phase *rule.Phase) {
	p.walker.Start(p.Rule[counter], f, phase.Premium, func(b *rule.Band, f rule.Flow) {
		if phase.PNoClaim > 0 {
			p.walker.End(&b.NoClaim, f.Scaled(phase.PNoClaim), func(f rule.Flow, counter int) { p.arrive(f, float64(counter), phase.Next) })
		}
		p.walker.BeforeClaim(b, f, func(f rule.Flow, after *rule.EndOfPeriod) { p.awaitClaims(f, phase, preClaimKey{after: after}, 0) })
	})
}

// arrive ends the period for a flow. It divides the flow among the next phases, and makes any payments of a
// schedule.
func (p *pass) arrive(f rule.Flow, memory float64, phases []rule.Edge) {
	for _, e := range phases {
		to := p.next.get(stateOf(memory, e.To), p.width)
		if p.Schedule == nil || p.period == 0 {
			p.deposit(to, f.Scaled(e.Prob))
			continue
		}
		payments := p.Schedule.Payments(p.period, &p.Arrivals.Phases[e.To])
		p.walker.Pay(payments, f.Scaled(e.Prob), func(f rule.Flow) { p.deposit(to, f) })
	}
}

// deposit adds a flow from p.source to a mass.
func (p *pass) deposit(to *levelMass, f rule.Flow) {
	const massBytes = 160 // the memory of a levelMass and its key, without its data
	if added := to.cover(f.Levels()); added > 0 {
		p.bytes += added
		p.Memory.Require(float64(p.bytes + massBytes*(len(p.alive.keys)+len(p.next.keys))))
	}
	to.add(p.source, f)
	p.operations += float64(4 * f.Origin.Len())
}

// awaitClaims sets a flow aside for each kind of claim that its phase can bring.
func (p *pass) awaitClaims(f rule.Flow, phase *rule.Phase, key preClaimKey, called int) {
	if phase.PClaim == 0 {
		return
	}
	for _, kind := range phase.Kinds {
		key.kind = kind.To
		p.awaitClaim(f.Scaled(phase.PClaim*kind.Prob), phase, key, called)
	}
}

// awaitClaim sets a flow aside until one kind of claim is taken, and records it in p.atRisk. The call of a loan may
// already have taken the amount called from the surplus. If that left the surplus under 0, the surplus before ruin
// is the level before the call.
func (p *pass) awaitClaim(f rule.Flow, phase *rule.Phase, key preClaimKey, called int) {
	if f.Empty() {
		return
	}
	p.deposit(p.preClaim.get(key, p.width), f)
	claim, available := p.claimOf(key)
	// record files a flow in p.atRisk, at its levels of origin plus shift.
	record := func(f rule.Flow, shift int, atStart bool) {
		if f.Empty() {
			return
		}
		risk := ruinRiskKey{claim: claim, margin: f.Shift - shift + available, atStart: atStart}
		if p.byPhase {
			risk.phase = phase.Number
		}
		f.Shift = shift
		p.deposit(p.atRisk.get(risk, p.riskWidth), f)
	}
	if p.wantsMet {
		record(f.Within(lattice.Solvent), f.Shift, false)
		record(f.Within(insolvent), f.Shift+called, false)
	}
	if p.wantsAtStart {
		record(f, 0, true)
	}
}

var (
	insolvent = lattice.Between(-lattice.Unbounded, 0)
	noClaim   = dist.Constant(0)
)

// claimOf returns the distribution of a key's claim, and the amount that an account has available to meet it.
func (p *pass) claimOf(key preClaimKey) (claim *lattice.Table, available int) {
	if p.account != nil {
		available = key.balance + p.account.creditLimit
	}
	if key.kind == loanCall {
		return p.Tables.Get("", noClaim, 1), available
	}
	return p.Arrivals.Kinds[key.kind].Size, available
}

// claim subtracts a claim from a mass, and ends the period for the part that is not ruined.
func (p *pass) claim(ctx context.Context, key preClaimKey, m *levelMass) {
	claim, available := p.claimOf(key)
	m.addTotals(p.ruined, func(level int) float64 { return claim.Survival(level + available) })
	left := lattice.Between(max(-available, m.levels.Lo-claim.Most), m.levels.Hi)
	if left.Empty() {
		return
	}
	p.convolve(ctx, m, claim, left)
	p.mostLeft = max(p.mostLeft, left.Len())
	p.source = &p.afterClaim
	phases := p.Arrivals.Kinds[key.kind].Next
	if p.account != nil {
		p.topUp(p.source.flow(), key.balance, phases)
		return
	}
	p.walker.End(key.after, p.source.flow(), func(f rule.Flow, counter int) { p.arrive(f, float64(counter), phases) })
}

// convolve sets p.afterClaim to the mass that remains after a claim, at the levels left. The kernel's convolution
// moves mass upward, whereas a claim moves it down, so the levels are reversed on the way in and on the way out.
func (p *pass) convolve(ctx context.Context, m *levelMass, claim *lattice.Table, left lattice.Span) {
	n, columns := m.levels.Len(), kernel.Padded(left.Len())
	p.reversed = append(p.reversed[:0], make([]float64, n*p.width)...)
	p.sum = append(p.sum[:0], make([]float64, columns*p.width)...)
	before := m.at(m.levels)
	for k := range p.width {
		for i := range n {
			p.reversed[k*n+n-1-i] = before[i*p.width+k]
		}
	}
	src, sum := kernel.Matrix{Data: p.reversed, Stride: n}, kernel.Matrix{Data: p.sum, Stride: columns}
	for from := 0; from < left.Len(); from += lattice.Chunk {
		abort.IfDone(ctx)
		kernel.Convolve(sum.From(0, from), sum.From(0, from), src, p.width, min(lattice.Chunk, left.Len()-from), n, claim.Taps(left.Len()), from)
	}
	p.operations += float64(left.Len()) * float64(min(n, claim.Most+1)) / 2

	p.afterClaim.reset()
	p.afterClaim.cover(left)
	after := p.afterClaim.at(left)
	for k := range p.width {
		for i, x := range p.sum[k*columns:][:left.Len()] {
			after[(left.Len()-1-i)*p.width+k] = x
		}
	}
}

// survivors returns E[S^k; no ruin so far].
func (p *pass) survivors() []float64 {
	sums := make([]float64, p.width)
	p.alive.each(func(_ state, m *levelMass) { m.addTotals(sums, func(int) float64 { return 1 }) })
	return sums
}
