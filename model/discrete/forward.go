package discrete

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
	"github.com/finetti/finetti/model"
)

// forward carries the law of one scenario's state through time. It serves where
// going backward cannot: for distributions, and for the fund, whose states are
// known only by reaching them. It is also the quicker way to many penalties.
type forward struct {
	walker
	pass     *pass // outlined, for its rule and phases
	arrivals *arrivals
	account  *account // nil unless the strategy is the fund
	discount float64
	width    int // of a cohort

	period      int
	alive, next shelf[state]
	ruined      []float64 // the mass, and moments, of the paths ruined so far
	// exposed holds the mass that met a claim in the last period, by its surplus
	// before ruin, in each of the senses asked for.
	exposed        shelf[exposure]
	byMet, byStart bool
	operations     float64
	bytes          int

	met          shelf[meeting]
	left         cohort
	source, sums []float64
}

// state is all but the level.
type state struct {
	memory uint64 // the bits of the counter value, or of the fund, which hash faster than a float
	phase  int
}

// meeting is the flows that meet one kind of claim and then fare alike.
type meeting struct {
	kind  int // -1 for the call of a loan in a quiet period
	after *closing
	fund  int // whole, as it is at a claim
}

// exposure is mass that any claim above its level plus margin ruins.
type exposure struct {
	claim   *table
	margin  int
	byStart bool // whether its levels are those at the start of the period
}

func newForward(p *pass, s *model.Scenario, moments int) *forward {
	p.outline([]*model.Scenario{s}, strategies[s.Strategy], nil)
	f := &forward{walker: newWalker(p.tables, s.Unit), pass: p, arrivals: p.arrivals, discount: s.Discount, width: 1 + moments}
	f.closing, f.left.width, f.ruined = 1, f.width, make([]float64, f.width)
	e := p.entries[0]
	memory := float64(e.counter)
	if s.Strategy == model.Fund {
		f.account, memory = newAccount(s), float64(signedSteps(s.Fund, s.Unit))
	}
	first := cohort{width: f.width}
	first.cover(span{e.level, e.level + 1})
	first.data[0] = 1
	f.arrive(first.flow(), memory, e.phases)
	f.alive, f.next = f.next, f.alive
	return f
}

// cohortBytes is what a cohort takes beside its data.
const cohortBytes = 160

func (f *forward) deposit(c *cohort, g flow) {
	if added := c.cover(g.at()); added > 0 {
		f.bytes += added
		f.pass.require(float64(f.bytes + cohortBytes*(len(f.alive.keys)+len(f.next.keys))))
	}
	c.add(g)
	f.operations += float64(4 * g.levels.len())
}

// arrive ends the period for a flow.
func (f *forward) arrive(g flow, memory float64, phases []edge) {
	for _, e := range phases {
		f.deposit(f.next.get(state{math.Float64bits(memory + 0), e.to}, f.width), g.scaled(e.prob))
	}
}

// step runs one period, in which every path is also credited a sum.
func (f *forward) step(ctx context.Context, credit float64) {
	defer kernel.FlushDenormals()()
	f.period++
	f.opening, f.closing = f.closing, math.Pow(f.discount, float64(f.period))
	f.exposed.reset()
	if credit != 0 {
		dead := cohort{span{0, 1}, span{0, 1}, f.width, slices.Clone(f.ruined)}
		clear(f.ruined)
		(&cohort{dead.levels, dead.room, f.width, f.ruined}).add(flow{from: &dead, levels: dead.levels, prob: 1, paid: credit})
	}
	f.alive.each(func(at state, c *cohort) {
		abort.IfDone(ctx)
		g, ph := c.flow(), &f.arrivals.phases[at.phase]
		if g.paid = credit; f.account != nil {
			f.openFund(g, math.Float64frombits(at.memory), ph)
			return
		}
		f.open(f.pass.reach.rule[int(math.Float64frombits(at.memory))], g, ph.premium, func(b *band, g flow) {
			if ph.quiet > 0 {
				f.close(&b.quiet, g.scaled(ph.quiet), func(g flow, counter int) { f.arrive(g, float64(counter), ph.next) })
			}
			f.meet(b, g, func(g flow, after *closing) { f.claims(g, ph, meeting{after: after}, 0) })
		})
	})
	f.met.each(func(m meeting, c *cohort) { f.claim(ctx, m, c) })
	f.met.reset()
	f.alive.reset()
	f.alive, f.next = f.next, f.alive
}

// claims sets a flow aside for each kind of claim that its phase can bring.
func (f *forward) claims(g flow, ph *phase, m meeting, called int) {
	for _, e := range ph.kinds {
		if m.kind = e.to; ph.claim > 0 {
			f.expose(g.scaled(ph.claim*e.prob), m, called)
		}
	}
}

// terms returns the law of a meeting's claim, and what the fund can add to meet it.
func (f *forward) terms(m meeting) (claim *table, cushion int) {
	if f.account != nil {
		cushion = m.fund + f.account.credit
	}
	if m.kind < 0 {
		return f.tables.get("", nothing, 1), cushion
	}
	return f.arrivals.kinds[m.kind].size, cushion
}

// expose sets a flow aside for a claim. If the call of a loan has already taken
// it below 0, its surplus before ruin is what the call met.
func (f *forward) expose(g flow, m meeting, called int) {
	if g.levels.empty() {
		return
	}
	f.deposit(f.met.get(m, f.width), g)
	claim, cushion := f.terms(m)
	file := func(g flow, shift int, byStart bool) {
		if margin := g.shift - shift + cushion; !g.levels.empty() {
			g.shift = shift
			f.deposit(f.exposed.get(exposure{claim, margin, byStart}, 1), g)
		}
	}
	if f.byMet {
		file(g.within(span{0, far}), g.shift, false)
		file(g.within(span{-far, 0}), g.shift+called, false)
	}
	if f.byStart {
		file(g, 0, true)
	}
}

// claim takes the claim from a meeting's levels, and ends their period.
func (f *forward) claim(ctx context.Context, m meeting, c *cohort) {
	claim, cushion := f.terms(m)
	c.addTotals(f.ruined, func(level int) float64 { return claim.above(level + cushion) })
	left := span{max(-cushion, c.levels.lo-claim.most), c.levels.hi}
	if left.empty() {
		return
	}
	// The kernel adds what a claim takes away, so the levels go in from the top.
	n, cols := c.levels.len(), kernel.Padded(left.len())
	f.source, f.sums = append(f.source[:0], make([]float64, n*f.width)...), append(f.sums[:0], make([]float64, cols*f.width)...)
	for k, met := 0, c.at(c.levels); k < f.width; k++ {
		for i := range n {
			f.source[k*n+n-1-i] = met[i*f.width+k]
		}
	}
	sums := kernel.Matrix{Data: f.sums, Stride: cols}
	for from := 0; from < left.len(); from += chunk {
		abort.IfDone(ctx)
		kernel.Convolve(sums.From(0, from), sums.From(0, from), kernel.Matrix{Data: f.source, Stride: n}, f.width, min(chunk, left.len()-from), n, claim.weights(left.len()), from)
	}
	f.operations += float64(left.len()) * float64(min(n, claim.most+1)) / 2
	f.left.reset()
	f.left.cover(left)
	values := f.left.at(left)
	for k := range f.width {
		for i, x := range f.sums[k*cols:][:left.len()] {
			values[(left.len()-1-i)*f.width+k] = x
		}
	}
	phases := f.arrivals.kinds[m.kind].next
	if f.account != nil {
		f.settleFund(f.left.flow(), m.fund, phases)
		return
	}
	f.close(m.after, f.left.flow(), func(g flow, counter int) { f.arrive(g, float64(counter), phases) })
}

// survivors returns the mass, and moments, of the paths not yet ruined.
func (f *forward) survivors() []float64 {
	sums := make([]float64, f.width)
	f.alive.each(func(_ state, c *cohort) { c.addTotals(sums, func(int) float64 { return 1 }) })
	return sums
}

// solveForward finds the rows of scenarios that differ only in horizon.
func (p *pass) solveForward(ctx context.Context, group []*model.Scenario, l *layout, found func(int, outcome)) {
	if l.central {
		for i, s := range group {
			found(i, p.centralForward(ctx, s))
		}
		return
	}
	s, ending := group[0], map[int][]int{}
	for i, other := range group {
		if ending[int(other.Horizon)] = append(ending[int(other.Horizon)], i); other.Horizon > s.Horizon {
			s = other
		}
	}
	f, rows := newForward(p, s, l.highest()), make([]float64, len(l.rows))
	for _, r := range l.rows {
		f.byMet, f.byStart = f.byMet || r.kind == penaltyRow && r.penalty != ruin, f.byStart || r.kind == startRow
	}
	type rated struct {
		row   int
		claim *table
	}
	ratings, infinite, times := map[rated]*rating{}, make([]bool, len(rows)), 0.0
	for f.period < int(s.Horizon) {
		before := f.ruined[0]
		f.step(ctx, 0)
		times += float64(f.period) * (f.ruined[0] - before)
		f.exposed.each(func(e exposure, c *cohort) {
			for i, r := range l.rows {
				if r.penalty == nil || r.penalty == ruin || r.kind == passingRow || e.byStart != (r.kind == startRow) {
					continue
				}
				key := rated{i, e.claim}
				if ratings[key] == nil {
					ratings[key] = newRating(r.penalty, e.claim, s.Unit)
				}
				rating, worth := ratings[key], math.Pow(r.discount(1), float64(f.period))
				c.addTotals(rows[i:], func(level int) float64 {
					x := rating.at(level, level+e.margin)
					infinite[i] = infinite[i] || x > endless
					return worth * min(x, endless)
				})
			}
		})
		for _, i := range ending[f.period] {
			found(i, outcome{rows: resolve(f.complete(l, rows, times), infinite), noise: roundingNoise(float64(f.period)), method: forwardPass})
		}
	}
}

// complete returns the rows so far, given the penalties and E[T; ruin].
func (f *forward) complete(l *layout, penalties []float64, times float64) []float64 {
	rows, survivors := slices.Clone(penalties), f.survivors()
	for i, r := range l.rows {
		switch {
		case r.kind == timeRow:
			rows[i] = times
		case r.penalty == ruin || r.paths == model.Ruined:
			rows[i] = f.ruined[r.order]
		case r.paths == model.Survived:
			rows[i] = survivors[r.order]
		case r.kind == momentRow:
			rows[i] = f.ruined[r.order] + survivors[r.order]
		}
	}
	return rows
}

// centralForward finds the mean and variance of the dividends. It charges each
// path the mean dividend of each period, so that nothing large is left to cancel.
func (p *pass) centralForward(ctx context.Context, s *model.Scenario) outcome {
	plain, centred, mean := newForward(p, s, 1), newForward(p, s, 2), 0.0
	for plain.period < int(s.Horizon) {
		plain.step(ctx, 0)
		sofar := plain.ruined[1] + plain.survivors()[1]
		centred.step(ctx, mean-sofar)
		mean = sofar
	}
	survivors := centred.survivors()
	offset := centred.ruined[1] + survivors[1]
	return outcome{rows: []float64{mean, max(centred.ruined[2]+survivors[2]-offset*offset, 0)}, method: forwardPass}
}
