package discrete

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
)

// outline sets out the rule, phases and entries of a pass for a group of valid
// scenarios, each with a horizon above 0. It leaves p.reach at its start.
func (p *pass) outline(ts *tables, group []*model.Scenario, strategy strategy, l *layout) error {
	s := group[0]
	longest, shortest := s.Horizon, s.Horizon
	for _, s := range group {
		longest, shortest = max(longest, s.Horizon), min(shortest, s.Horizon)
	}
	p.layout, p.periods = l, int(longest)
	var err error
	if p.arrivals, err = newArrivals(ts, group, p.periods, int(longest-shortest)+1); err != nil {
		return err
	}
	p.entries = p.entries[:0]
	for i, s := range group {
		p.entries = append(p.entries, entry{
			step: p.periods - int(s.Horizon), level: steps(s.Surplus, s.Unit),
			counter: strategy.start(s), phase: p.arrivals.starts[keyOfFirstWait(s)], scenario: i,
		})
	}
	slices.SortFunc(p.entries, func(a, b entry) int { return cmp.Compare(a.step, b.step) })
	least, most := s.ClaimSize.OnLattice(s.Unit).Support()
	p.reach.start(strategy.rule(s), steps(s.Premium, s.Unit), steps(least, 1), steps(most, 1))
	return nil
}

// payoutLevels returns the levels from which each payout can be made.
func (p *pass) payoutLevels() map[*payout]span {
	found := map[*payout]span{}
	add := func(po *payout, top int) {
		if po != nil && !po.chosen {
			found[po] = found[po].hull(p.reach.all.meet(span{po.floor, top}))
		}
	}
	for _, bands := range p.reach.rule {
		for _, b := range bands {
			top := b.starts.hi + p.reach.premium
			add(b.opening, top)
			add(b.quiet.payout, top)
			for _, o := range b.orders {
				add(o.before, top)
				add(o.after.payout, top)
			}
		}
	}
	return found
}

// prepare makes an outlined pass ready to run, within a memory limit in bytes.
func (p *pass) prepare(ts *tables, s *model.Scenario, limit float64) error {
	for p.reach.steps() <= p.periods && p.reach.extend(p.entries) {
		if need := float64(len(p.reach.spans)) * spanBytes; need > limit {
			return &memoryError{need, limit}
		}
	}
	payouts := p.payoutLevels()
	if need := p.bytes(payouts, p.reach.steps()); need > limit {
		return &memoryError{need, limit}
	}
	p.allocate(int(p.size(payouts)))

	var err error
	if p.claim, err = ts.get("claim_size", s.ClaimSize, s.Unit, p.reach.all.hi); err != nil {
		return err
	}
	if err := p.fillSources(); err != nil {
		return fmt.Errorf("claim_size: %w", err)
	}
	p.payouts = make(map[*payout]*payoutTable, len(payouts))
	for po, levels := range payouts {
		var x *table
		if !po.law.IsZero() {
			if x, err = ts.get("dividend", po.law, s.Unit, levels.hi-po.floor); err != nil {
				return err
			}
		}
		p.payouts[po] = p.newPayoutTable(po, x, levels)
	}
	p.discounts = append(p.discounts[:0], p.ones...)
	for k := range p.moments {
		p.discounts[k] = math.Pow(s.Discount, float64(k+1))
	}
	return nil
}

// fillSources tabulates each penalty. One that is infinite, which a heavy tail
// makes it at every level, is marked and replaced by 1: its row then shows
// whether a claim can come at all.
func (p *pass) fillSources() error {
	clear(p.sources.data)
	p.infinite = append(p.infinite[:0], make([]bool, p.rows())...)
	for i, penalty := range p.penalties {
		if penalty.stopLoss {
			if err := p.claim.growStopLoss(p.reach.all.hi); err != nil {
				return err
			}
		}
		row := p.sources.row(p.moments+i, p.reach.all)
		for j := range row {
			if row[j] = penalty.source(p.claim, p.reach.all.lo+j); math.IsInf(row[j], 1) {
				row[j], p.infinite[p.moments+i] = 1, true
			}
		}
	}
	return nil
}
