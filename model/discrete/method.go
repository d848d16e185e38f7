package discrete

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
)

// solve picks the methods for a group, and gives found the rows of each scenario.
func (p *pass) solve(ctx context.Context, group []*model.Scenario, l *layout, found func(int, outcome)) {
	switch s := group[0]; {
	case s.Strategy == model.Fund || p.forwardIsCheaper(group, l):
		p.solveForward(ctx, group, l, found)
		return
	case math.IsInf(s.Horizon, 1):
		newSteady(p, l, group...).solveInfinite(ctx, found)
		return
	}
	var rest []*model.Scenario
	var places []int
	longest := slices.MaxFunc(group, func(a, b *model.Scenario) int { return int(a.Horizon - b.Horizon) })
	if p.solveSinking(ctx, group, longest, l, found) {
		return
	}
	for i, s := range group {
		if p.isLong(s, l) {
			if o := p.solveLong(ctx, s, l); o.rows != nil {
				found(i, o)
				continue
			}
		}
		rest, places = append(rest, s), append(places, i)
	}
	if len(rest) > 0 {
		p.solveBackward(ctx, rest, l, func(i int, o outcome) { found(places[i], o) })
	}
}

// forwardIsCheaper reports whether to go forward. That serves only one start, and
// costs more for each row, but all the penalties at ruin share one row.
func (p *pass) forwardIsCheaper(group []*model.Scenario, l *layout) bool {
	const dearer = 4 // a row going forward, in rows going backward
	first := group[0]
	if p.plain || l.central || len(l.rows) <= dearer*(1+l.highest()) {
		return false
	}
	return !slices.ContainsFunc(group, func(s *model.Scenario) bool {
		// It has none of the fast paths for a fine lattice.
		top := (s.Surplus + s.Horizon*slices.Max(append([]float64{s.Premium}, s.Premiums...))) / s.Unit
		return !(top <= transformWeight && s.Horizon < longHorizon) ||
			s.Surplus != first.Surplus || s.H != first.H || s.Counter != first.Counter || keyOfFirstWait(s) != keyOfFirstWait(first)
	})
}

func (p *pass) solveBackward(ctx context.Context, group []*model.Scenario, l *layout, found func(int, outcome)) {
	p.outline(group, strategies[group[0].Strategy], l)
	p.trace(ctx)
	p.fitClaims()
	p.prepare(group[0])
	p.transforms.allow(len(l.rows))
	for answered := make([]bool, len(group)); slices.Contains(answered, false); p.transforms.restart() {
		p.run(ctx, func(e entry, rows []float64) {
			o := outcome{noise: roundingNoise(group[e.scenario].Horizon)}
			if !answered[e.scenario] && p.transforms.accept(l, rows, &o.noise) {
				o.rows, answered[e.scenario] = resolve(rows, p.infinite), true
				found(e.scenario, o)
			}
		})
	}
}
