package discrete

import (
	"context"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
)

// pass is one backward induction. It answers every scenario of a group: those
// that differ only in surplus, horizon, first counter value and first wait, and in
// h if the counter never falls.
type pass struct {
	tables tables
	limit  float64 // on memory, in bytes
	switches

	*layout
	arrivals *arrivals
	reach    reach
	entries  []entry // in order of step
	periods  int
	payouts  map[*payout]*payoutTable

	discounts          []float64   // for each row, over one period
	ratings            [][]*rating // for each row with a penalty, by kind of claim
	infinite           []bool      // for each row: whether endless was put into it
	lagrangeMultiplier float64     // the price of ruin, for a chosen payout
	origin             float64     // the steps of premium that it can also pay, if it accepts certain ruin

	workspace
	transforms transforms
	rooms      [][]float64 // for the multipole method, on each core
	step       int
	live       []span // the runs of phases that can be occupied at this step

	plain  bool        // whether to do without the fast paths, which tests compare it with
	pieces [][]piece   // for each band; none if it goes stepwise
	inputs [][]float64 // of their sums
}

// run goes back from the horizon, and gives each entry's rows to found.
func (p *pass) run(ctx context.Context, found func(e entry, rows []float64)) {
	for d := range p.reach.rule {
		s := p.slot(p.ahead, d, 0)
		clear(p.slot(p.now, d, 0).data) // levels that are skipped may yet be read with a weight of 0
		clear(s.data)                   // nothing follows the horizon, which is survival
		for r := range p.rows {
			for slot := 0; p.rows[r].survival() && slot < p.arrivals.slots && s.stride > 0; slot++ {
				fill(p.slot(p.ahead, d, slot).row(r, p.reach.stored[d]), 1)
			}
		}
		for slot := 0; p.parting != nil && slot < p.arrivals.slots; slot++ {
			p.markFallen(p.slot(p.ahead, d, slot), p.reach.stored[d])
		}
	}
	defer kernel.FlushDenormals()()
	waiting := p.entries
	for step := p.periods - 1; step >= 0; step-- {
		p.period(ctx, step)
		p.transforms.endPeriod(p.layout)
		p.now, p.ahead = p.ahead, p.now
		for ; len(waiting) > 0 && waiting[len(waiting)-1].step == step; waiting = waiting[:len(waiting)-1] {
			found(waiting[len(waiting)-1], p.start(waiting[len(waiting)-1]))
		}
	}
}

func fill(values []float64, x float64) {
	for i := range values {
		values[i] = x
	}
}

// start returns the rows of an entry, from the values ahead.
func (p *pass) start(e entry) []float64 {
	level := span{e.level, e.level + 1}
	copy(p.started, p.column(p.aheadIn(e.counter, e.phases, level), e.level))
	return p.started
}

// period computes the values at the start of a step from those at its end.
func (p *pass) period(ctx context.Context, step int) {
	abort.IfDone(ctx)
	p.step, p.live = step, p.live[:0]
	for i := range p.arrivals.phases {
		if ph := &p.arrivals.phases[i]; ph.first <= step && step <= ph.last {
			if n := len(p.live); n > 0 && p.live[n-1].hi == i {
				p.live[n-1].hi++
			} else {
				p.live = append(p.live, span{i, i + 1})
			}
		}
	}
	reached := p.reach.at(step)
	for d, bands := range p.reach.rule {
		for i := range bands {
			if starts := reached[p.reach.offsets[d]+i]; !starts.empty() {
				p.band(ctx, p.pieces[p.reach.offsets[d]+i], d, &bands[i], starts)
			}
		}
	}
}

// band undoes the events of a period in reverse, for one band in every phase.
// The value of each kind of claim is the same in all, so it is computed once.
func (p *pass) band(ctx context.Context, pieces []piece, counter int, b *band, starts span) {
	for kind := range p.arrivals.kinds {
		p.withClaim(ctx, kind, b.orders, b.opening.leaves(p.reach.funded(starts)))
	}
	plain := starts
	if len(pieces) > 0 {
		if plain.lo = starts.hi; b.quiet.cap != nil { // the pieces leave out the cap
			plain.lo = max(starts.lo, min(starts.hi, b.quiet.cap.floor-p.arrivals.premiums.lo+1))
		}
		p.fused(ctx, pieces, counter, b, span{starts.lo, plain.lo})
	}
	if !plain.empty() {
		p.stepwise(ctx, counter, b, plain)
	}
	for _, r := range p.folds {
		for ph := range p.livePhases {
			p.fold(r, p.slot(p.now, counter, ph.slot), starts)
		}
	}
}

func (p *pass) livePhases(yield func(*phase) bool) {
	for _, run := range p.live {
		for i := run.lo; i < run.hi; i++ {
			if !yield(&p.arrivals.phases[i]) {
				return
			}
		}
	}
}

// stepwise undoes the events besides the claim one by one, in each phase.
func (p *pass) stepwise(ctx context.Context, counter int, b *band, starts span) {
	var funded, levels span
	var outlets [2]outlet
	for ph := range p.livePhases {
		if now := starts.shift(ph.premium); now != funded {
			funded, levels = now, b.opening.leaves(now)
			outlets = b.quiet.outlets(levels)
		}
		result := p.slot(p.now, counter, ph.slot).shift(ph.premium)
		opened := &result
		if b.opening != nil {
			opened = &p.opened
		}
		hit := p.mix(&p.mixedHits, ph.kinds, func(kind int) *sheet { return &p.hits[kind] }, levels)
		for i := range outlets {
			o, calm := &outlets[i], hit
			if o.levels.empty() {
				continue
			}
			if ph.quiet > 0 {
				calm = p.settle(o.levels, o.payout, o.cap, o.counter, ph.next)
			}
			if len(ph.kinds) == 0 {
				hit = calm
			}
			p.blend(opened, calm, hit, ph.quiet, ph.claim, p.discounts, o.levels)
		}
		if b.opening != nil {
			p.pay(&result, opened, b.opening, funded)
		}
		if funded.len() > chunk {
			abort.IfDone(ctx)
		}
	}
}

// fold adds to a startRow or timeRow what it draws from this period.
func (p *pass) fold(r int, values *sheet, starts span) {
	if p.parting != nil {
		p.markFallen(values, starts)
		return
	}
	to, from := values.row(r, starts), values.row(p.rows[r].from, starts)
	if p.rows[r].kind == timeRow {
		kernel.AddScaled(to, 1, from)
		return
	}
	for i, x := range from {
		if x != 0 {
			to[i] += x * p.ratings[r][0].weight(starts.lo+i)
			from[i] = 0
		}
	}
}

// mix returns the values of a random choice, using dst if there is more than one.
func (p *pass) mix(dst *sheet, choice []edge, values func(int) *sheet, levels span) *sheet {
	mixed, sofar := dst, 0.0
	for i, e := range choice {
		if total := sofar + e.prob; i == 0 {
			mixed = values(e.to)
		} else {
			p.blend(dst, mixed, values(e.to), sofar/total, e.prob/total, p.ones, levels)
			mixed = dst
		}
		sofar += e.prob
	}
	return mixed
}

// aheadIn returns the values at the end of the period, in one of some phases.
func (p *pass) aheadIn(counter int, phases []edge, levels span) *sheet {
	if len(phases) == 1 {
		return p.state(p.ahead, counter, phases[0].to)
	}
	return p.mix(&p.mixedAhead, phases, func(phase int) *sheet { return p.state(p.ahead, counter, phase) }, levels)
}

// settle returns the values of the levels at an outlet, just before its payouts.
func (p *pass) settle(levels span, po, limit *payout, counter int, phases []edge) *sheet {
	paid := po.leaves(levels)
	values := p.aheadIn(counter, phases, limit.leaves(paid))
	if limit != nil {
		p.pay(&p.capped, values, limit, paid)
		values = &p.capped
	}
	if po != nil {
		p.pay(&p.settled, values, po, levels)
		values = &p.settled
	}
	return values
}

// withClaim finds the values of levels at the end of a period, given that a
// claim of some kind falls in it.
func (p *pass) withClaim(ctx context.Context, kind int, orders []order, levels span) {
	hit, sofar := &p.hits[kind], 0.0
	for i := range orders {
		o, result := &orders[i], hit
		if i > 0 {
			result = &p.other
		}
		if o.before == nil {
			p.claimAt(ctx, result, kind, &o.after, levels)
		} else {
			p.claimAt(ctx, &p.claimed, kind, &o.after, o.before.leaves(levels))
			p.pay(result, &p.claimed, o.before, levels)
		}
		if total := sofar + o.prob; i > 0 {
			p.blend(hit, hit, result, sofar/total, o.prob/total, p.ones, levels)
		}
		sofar += o.prob
	}
}

// chunk is the number of levels that go to one core, between looks at the context.
const chunk = 64 * kernel.Block

// claimAt sets dst to the values of levels that a claim is about to meet.
func (p *pass) claimAt(ctx context.Context, dst *sheet, kind int, after *closing, levels span) {
	claim, ends := &p.arrivals.kinds[kind], &p.ends
	under, over := after.divide(p.reach.afterClaim(levels))
	if ends[0].levels = under; !under.empty() {
		ends[0].sheet = p.aheadIn(after.below, claim.next, under)
	}
	if ends[1].levels = over; !over.empty() {
		ends[1].sheet = p.settle(over, after.payout, after.cap, after.above, claim.next)
	}
	p.convolve(ctx, dst, &p.sources[kind], ends, claim.size, levels)
	for lo := levels.lo; p.central && lo < levels.hi; lo += chunk / 16 {
		p.spreadOfClaim(dst, claim.size, ends, span{lo, min(lo+chunk/16, levels.hi)})
		abort.IfDone(ctx)
	}
}

// endValues is the values at some of the levels that a claim can leave.
type endValues struct {
	*sheet
	levels span
}

// blend sets dst to the values of a with chance pa and else of b, each row
// times its discount.
func (p *pass) blend(dst, a, b *sheet, pa, pb float64, discounts []float64, levels span) {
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
