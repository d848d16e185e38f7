package discrete

import (
	"context"

	"github.com/finetti/finetti/internal/kernel"
)

// pass is one backward induction. It answers every scenario of a group: those
// that differ only in surplus, horizon, first counter value and first wait.
type pass struct {
	*layout
	arrivals *arrivals
	reach    reach
	entries  []entry // in order of step
	periods  int
	claim    *table
	payouts  map[*payout]*payoutTable

	discounts []float64 // for each row, over one period
	infinite  []bool    // for each row: see fillSources

	price float64 // of ruin, for a chosen payout

	workspace
	step int
	live []*phase // the phases that can be occupied at this step
}

// run goes back from the horizon, and gives each entry's rows to found.
func (p *pass) run(ctx context.Context, found func(e entry, rows []float64)) error {
	for _, s := range p.ahead {
		clear(s.data) // nothing follows the horizon
	}
	waiting := p.entries
	for step := p.periods - 1; step >= 0; step-- {
		if err := p.period(ctx, step); err != nil {
			return err
		}
		p.now, p.ahead = p.ahead, p.now
		for ; len(waiting) > 0 && waiting[len(waiting)-1].step == step; waiting = waiting[:len(waiting)-1] {
			e := waiting[len(waiting)-1]
			found(e, p.column(p.state(p.ahead, e.counter, e.phase), e.level))
		}
	}
	return nil
}

// period computes the values at the start of a step from those at its end.
func (p *pass) period(ctx context.Context, step int) error {
	p.step, p.live = step, p.live[:0]
	for i := range p.arrivals.phases {
		if ph := &p.arrivals.phases[i]; ph.first <= step && step <= ph.last {
			p.live = append(p.live, ph)
		}
	}
	reached := p.reach.at(step)
	for d, bands := range p.reach.rule {
		for i := range bands {
			if starts := reached[p.reach.offsets[d]+i]; !starts.empty() {
				p.band(ctx, d, &bands[i], starts)
			}
		}
	}
	return ctx.Err()
}

// band undoes the events of a period in reverse, for one band in every phase.
// The value of a claim is the same in all of them, so it is computed once.
func (p *pass) band(ctx context.Context, counter int, b *band, starts span) {
	funded := starts.shift(p.reach.premium)
	levels := b.opening.leaves(funded)
	hit := p.withClaim(ctx, b.orders, levels)
	outlets := b.quiet.outlets(levels)
	for _, ph := range p.live {
		result := p.slot(p.now, counter, ph.slot).shift(p.reach.premium)
		opened := result
		if b.opening != nil {
			opened = p.opened
		}
		for _, o := range outlets {
			if o.levels.empty() {
				continue
			}
			calm := hit
			if ph.quiet > 0 {
				calm = p.settle(o, ph.older)
			}
			p.blend(opened, calm, hit, ph.quiet, ph.claim, p.discounts, o.levels)
		}
		if b.opening != nil {
			p.pay(result, opened, b.opening, funded)
		}
		if funded.len() > chunk && ctx.Err() != nil {
			return
		}
	}
}

// settle returns the values of the levels at an outlet, just before its payout.
func (p *pass) settle(o outlet, phase int) sheet {
	ahead := p.state(p.ahead, o.counter, phase)
	if o.payout == nil {
		return ahead
	}
	p.pay(p.settled, ahead, o.payout, o.levels)
	return p.settled
}

// withClaim returns the values of levels at the end of a period, given that a
// claim falls in it.
func (p *pass) withClaim(ctx context.Context, orders []order, levels span) sheet {
	sofar := 0.0
	for i := range orders {
		o, result := &orders[i], p.hit
		if i > 0 {
			result = p.other
		}
		if o.before == nil {
			p.claimAt(ctx, result, &o.after, levels)
		} else {
			p.claimAt(ctx, p.claimed, &o.after, o.before.leaves(levels))
			p.pay(result, p.claimed, o.before, levels)
		}
		if total := sofar + o.prob; i > 0 {
			p.blend(p.hit, p.hit, result, sofar/total, o.prob/total, p.ones, levels)
		}
		sofar += o.prob
	}
	return p.hit
}

// chunk is the number of levels computed between looks at the context.
const chunk = 16 * kernel.Block

// claimAt sets dst to the values of levels that a claim is about to meet.
func (p *pass) claimAt(ctx context.Context, dst sheet, after *closing, levels span) {
	var ends [2]endValues
	for i, o := range after.outlets(p.reach.afterClaim(levels)) {
		ends[i] = endValues{p.sources, span{p.sources.lo, 0}}
		if !o.levels.empty() {
			ends[i] = endValues{p.settle(o, 0), o.levels}
		}
	}
	taps := p.claim.weights()
	for lo := levels.lo; lo < levels.hi && ctx.Err() == nil; lo += chunk {
		part, base := span{lo, min(lo+chunk, levels.hi)}, p.sources
		for i, end := range ends {
			if i == 0 || !end.levels.empty() {
				kernel.Convolve(dst.from(lo), base.from(lo), end.from(end.levels.lo), p.rows(), part.len(), end.levels.len(), taps, lo-end.levels.lo)
				base = dst
			}
		}
		if p.central {
			p.spreadOfClaim(dst, ends, part)
		}
	}
}

// endValues is the values at some of the levels that a claim can leave.
type endValues struct {
	sheet
	levels span
}

// blend sets dst to the values of a with chance pa and else of b, each row
// times its discount.
func (p *pass) blend(dst, a, b sheet, pa, pb float64, discounts []float64, levels span) {
	if p.central {
		p.blendCentral(dst, a, b, pa, pb, discounts[0], levels)
		return
	}
	wa, wb := p.wa[:len(discounts)], p.wb[:len(discounts)]
	for r, v := range discounts {
		wa[r], wb[r] = pa*v, pb*v
	}
	kernel.Combine(dst.from(levels.lo), a.from(levels.lo), b.from(levels.lo), wa, wb, levels.len())
}
