package discrete

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/aggregate"
)

// Over a long horizon the surplus can reach far more levels than matter. A capped
// pass discards all above some level, without paying it out.
//
// Let the true and the capped surplus meet the same claims. Above the thresholds
// the rule does not depend on the level, so both pay the same dividends and neither
// is ruined, until the capped one has touched the cap and then fallen back to the
// thresholds. Call that event parting. Then for a quantity between 0 and M,
//
//	|true value - capped value| <= M P(parting).
//
// A pass of its own finds P(parting), and the cap is raised until that bound is
// within the accuracy. Parting is rare if the surplus drifts down, for it then
// seldom touches the cap, and if it drifts up, for it then seldom falls back.

// parting is what the pass that finds P(parting) adds to its layout.
type parting struct{ under int } // the level under which the surplus has fallen back

// The rows of that pass.
const (
	fallingRow = iota // the chance of ruin, or of falling back
	partingRow
)

func partingLayout(under int) *layout {
	return &layout{rows: []row{{kind: penaltyRow, penalty: ruin}, {kind: chanceRow}}, folds: []int{fallingRow}, parting: &parting{under}}
}

// markFallen sets the chance of falling back to 1 where that has happened.
func (p *pass) markFallen(values *sheet, levels span) {
	if fallen := levels.meet(span{0, p.parting.under}); !fallen.empty() {
		fill(values.row(fallingRow, fallen), 1)
	}
}

// discardAbove gives the outlined rule a cap that pays nothing, unless that is far.
func (p *pass) discardAbove(limit int) {
	if limit < far {
		p.reach.rule.addCap(&payout{floor: limit, least: far, most: far, discards: true})
	}
}

// discard is pay for such a cap.
func (p *pass) discard(dst, src *sheet, limit int, levels span) {
	if under := levels.meet(span{0, limit + 1}); !under.empty() {
		p.blend(dst, src, src, 1, 0, p.ones, under)
	}
	over := levels.meet(span{limit + 1, far})
	if over.empty() {
		return
	}
	atCap := p.column(src, limit)
	if p.parting != nil {
		atCap[partingRow] = atCap[fallingRow]
	}
	for r, value := range atCap {
		fill(dst.row(r, over), value)
	}
}

// levelFree returns the level from which the outlined rule treats all alike, and
// the most that it pays at once. The level is far if the rule can bound the surplus.
func (p *pass) levelFree() (level, mostPaid int) {
	for _, bands := range p.reach.rule {
		level = max(level, bands[len(bands)-1].starts.lo)
		for _, b := range bands {
			for _, po := range []*payout{b.opening, b.quiet.payout, b.quiet.cap} {
				if po != nil {
					mostPaid = max(mostPaid, po.most)
				}
			}
		}
	}
	return min(level+mostPaid+1, far), mostPaid
}

// capBase returns the level above which a cap can lie, for an outlined pass. It
// reports false if the rule has no level from which it treats all alike, or if a
// measure has no bound.
func (p *pass) capBase() (base int, ok bool) {
	base, _ = p.levelFree()
	for _, e := range p.entries {
		base = max(base, e.level)
	}
	return base, base < far && !slices.ContainsFunc(p.rows, func(r row) bool { return r.penalty != nil && r.penalty.Penalty != nil })
}

// cappedCost is that of both passes under a cap, and of a lower cap that may fail first.
func (p *pass) cappedCost(s *model.Scenario, l *layout, limit int) model.Cost {
	cost := p.fresh().cost(s, l, limit)
	cost.Operations *= 1.5 * float64(len(l.rows)+2) / float64(len(l.rows))
	return cost
}

// solveCapped raises the cap until every value is within its accuracy, or a pass
// without one would be as quick.
func (p *pass) solveCapped(ctx context.Context, group []*model.Scenario, l *layout, margin int, found func(int, outcome)) {
	s, trial := costliest(group), p.fresh()
	whole := trial.cost(s, l, far).Operations
	under, mostPaid := trial.levelFree()
	base, _ := trial.capBase()
	outcomes, chances := make([]outcome, len(group)), make([]float64, len(group))
	for ; float64(base+margin) < highestLevel(s) && p.cappedCost(s, l, base+margin).Operations < whole; margin *= 2 {
		p.solveBackward(ctx, group, partingLayout(under), base+margin, func(i int, o outcome) { chances[i] = o.rows[partingRow] })
		if slices.Max(chances) > l.accuracy {
			continue
		}
		p.solveBackward(ctx, group, l, base+margin, func(i int, o outcome) {
			outcomes[i] = outcome{rows: slices.Clone(o.rows), noise: o.noise, method: cappedPass}
		})
		accurate := true
		for i, s := range group {
			share := p.partingError(s, outcomes[i].rows, chances[i], mostPaid)
			outcomes[i].noise += share
			accurate = accurate && share <= l.accuracy/10
		}
		if accurate {
			for i, o := range outcomes {
				found(i, o)
			}
			return
		}
	}
	p.solveBackward(ctx, group, l, far, found)
}

// partingError returns the greatest share by which a cap can have moved one of
// the rows that the pass has just found.
func (p *pass) partingError(s *model.Scenario, rows []float64, chance float64, mostPaid int) (share float64) {
	periods := s.Horizon
	if s.Discount < 1 {
		periods = min(periods, 1/(1-s.Discount))
	}
	dividends := periods * float64(mostPaid)
	for r, row := range p.rows {
		bound, value := chance*intPow(dividends, row.order), rows[r]
		switch {
		case row.kind == passingRow || math.IsInf(value, 1):
			continue
		case row.kind == timeRow:
			bound = chance * s.Horizon
		case row.penalty != nil && chance > 0:
			bound = p.penaltyBound(row.penalty, s, chance)
		case p.central:
			bound, value = 3*bound, max(value, intPow(certain*rows[0], row.order))
		}
		if bound > 0 {
			share = max(share, bound/value)
		}
	}
	return share
}

// penaltyBound bounds the mean of a penalty on an event of some chance. The
// surplus before ruin is at most the highest level, L. So is the deficit, unless
// a claim exceeds L by itself.
func (p *pass) penaltyBound(g *model.GerberShiu, s *model.Scenario, chance float64) float64 {
	highest := highestLevel(s)
	before, deficit := min(highest, float64(atMost(g.BeforeMax, s.Unit))), float64(atMost(g.DeficitMax, s.Unit))
	bound := chance * intPow(min(highest, deficit), g.DeficitPower)
	for _, kind := range p.arrivals.kinds {
		if g.DeficitPower == 0 || deficit <= highest || float64(kind.size.most) <= highest {
			continue
		}
		tails := make([]float64, g.DeficitPower+1)
		for j := range tails {
			var err error
			if tails[j], err = kind.size.lattice.Tail(int(highest)-1, max(j, 1)); err != nil { // order 1 exceeds order 0
				abort.Withf("%s: %w", kind.size.key, err)
			}
		}
		bound += s.Horizon * aggregate.PowersFromBinomial(tails, highest)[g.DeficitPower]
	}
	return bound * intPow(before, g.BeforePower) * intPow(s.Unit, g.BeforePower+g.DeficitPower)
}
