package discrete

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
)

// outline sets out the rule, phases and entries of a pass for a group of valid
// scenarios, each with a horizon above 0. It leaves p.reach at its start.
func (p *pass) outline(group []*model.Scenario, strategy strategy, l *layout) {
	longest, shortest := 0, far
	for _, s := range group {
		longest, shortest = max(longest, steps(s.Horizon, 1)), min(shortest, steps(s.Horizon, 1))
	}
	entries := longest - shortest + 1
	if longest == far {
		entries = far
	}
	p.layout, p.periods = l, longest
	p.arrivals = newArrivals(p.tables, group, longest, entries)
	rule := ruleOf(slices.MaxFunc(group, func(a, b *model.Scenario) int { return cmp.Compare(a.H, b.H) }), strategy)
	p.entries = p.entries[:0]
	for i, s := range group {
		p.entries = append(p.entries, entry{
			step: longest - steps(s.Horizon, 1), level: steps(s.Surplus, s.Unit),
			counter: strategy.start(s, rule), phases: p.arrivals.starts[keyOfFirstWait(s)], scenario: i,
		})
	}
	slices.SortFunc(p.entries, func(a, b entry) int { return cmp.Compare(a.step, b.step) })
	p.reach.start(rule, p.arrivals)
}

// trace follows the reach to the horizon.
func (p *pass) trace(ctx context.Context) {
	for p.reach.steps() <= p.periods && p.reach.extend(p.entries) {
		p.require(float64(len(p.reach.spans)) * spanBytes)
		abort.IfDone(ctx)
	}
	if p.fuses() {
		p.require(float64(p.reach.width()) * float64(len(p.arrivals.phases)) * spanBytes)
		p.reach.narrow(p.arrivals)
	}
}

// fitClaims takes tables of the claims that suit the reach.
func (p *pass) fitClaims() {
	for i, kind := range p.arrivals.kinds {
		if !p.plain {
			p.arrivals.kinds[i].size = p.tables.fitted(kind.size, p.reach.all.hi+1)
		}
	}
}

// payoutLevels returns the levels from which each payout can be made.
func (p *pass) payoutLevels() map[*payout]span {
	found := map[*payout]span{}
	for _, bands := range p.reach.rule {
		for _, b := range bands {
			payouts := []*payout{b.opening, b.quiet.payout, b.quiet.cap}
			for _, o := range b.orders {
				payouts = append(payouts, o.before, o.after.payout, o.after.cap)
			}
			for _, po := range payouts {
				if po != nil && !po.chosen && !po.discards {
					found[po] = found[po].hull(p.reach.all.meet(span{po.floor, p.reach.funded(b.starts).hi}))
				}
			}
		}
	}
	return found
}

// prepare makes a pass whose reach is known ready to run.
func (p *pass) prepare(s *model.Scenario) {
	payouts := p.payoutLevels()
	p.require(p.bytes(payouts, p.reach.steps()))
	p.allocate(int(p.size(payouts)))
	p.payouts = make(map[*payout]*payoutTable, len(payouts))
	for po, levels := range payouts {
		p.payouts[po] = p.newPayoutTable(po, s.Unit, levels)
	}
	p.discounts = p.discounts[:0]
	for _, r := range p.rows {
		p.discounts = append(p.discounts, r.discount(s.Discount))
	}
	p.fillSources(s.Unit)
	p.transforms.allow(0)
	p.inputs = append(p.inputs[:0], make([][]float64, hitSource)...)
	for _, hit := range p.hits {
		p.inputs = append(p.inputs, hit.data)
	}
	p.pieces = slices.Grow(p.pieces[:0], p.reach.width())[:p.reach.width()]
	for d, bands := range p.reach.rule {
		for i := range bands {
			pieces := &p.pieces[p.reach.offsets[d]+i]
			if *pieces = (*pieces)[:0]; p.fusable(&bands[i]) {
				*pieces = p.divide(&bands[i], p.reach.offsets[d]+i, *pieces)
			}
		}
	}
}

// fillSources tabulates each penalty under each kind of claim.
func (p *pass) fillSources(unit float64) {
	p.infinite = append(p.infinite[:0], make([]bool, len(p.rows))...)
	p.ratings = append(p.ratings[:0], make([][]*rating, len(p.rows))...)
	for kind, sources := range p.sources {
		clear(sources.data)
		for r, row := range p.rows {
			if row.penalty == nil {
				continue
			}
			rated := newRating(row.penalty, p.arrivals.kinds[kind].size, unit)
			if p.ratings[r] = append(p.ratings[r], rated); row.kind == startRow {
				p.infinite[r] = p.infinite[row.from]
				continue
			}
			values := sources.row(r, p.reach.all)
			for i := range values {
				if level := p.reach.all.lo + i; row.kind == passingRow {
					values[i] = rated.severity(level)
				} else {
					values[i] = rated.at(level, level)
				}
				if math.IsInf(values[i], 1) {
					values[i], p.infinite[r] = endless, true
				}
			}
		}
	}
}

// resolve turns the rows in which endless was reached into +Inf.
func resolve(rows []float64, infinite []bool) []float64 {
	for r, x := range rows {
		switch {
		case infinite[r] && x > surelyEndless:
			rows[r] = math.Inf(1)
		case math.IsInf(x, 0) || math.IsNaN(x):
			abort.With(errOverflow)
		}
	}
	return rows
}
