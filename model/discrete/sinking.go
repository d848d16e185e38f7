package discrete

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
)

// Where dividends and claims outweigh the premium, the surplus could climb through
// a long horizon but all but never does: the chance of getting some way above the
// thresholds falls geometrically with the distance. So a pass is made under a cap,
// which is raised until that changes nothing.

// sinkingOperations is the most that such a pass may cost, before the generating
// function is the better way.
const sinkingOperations = 5e11

// underCap returns the scenario with a cap some way above all that matters, if
// its surplus sinks and the cap is well within its reach.
func (p *pass) underCap(s *model.Scenario, l *layout, doublings int) (capped model.Scenario, ok bool) {
	var st *steady
	if p.plain || s.Horizon < longHorizon || math.IsInf(s.Horizon, 1) || s.Strategy == model.Fund || abort.Catch(func() { st = newSteady(p, l, s) }) != nil || st.far.bounded || !(st.far.drift < 0) {
		return capped, false
	}
	premium := st.reach.premiums.hi
	level := max(st.far.from, st.entries[0].level) + len(st.reach.rule)*premium + st.firstMargin()<<doublings
	capped = *s
	capped.Cap = float64(level) * s.Unit
	return capped, float64(4*level) < float64(premium)*s.Horizon && capped.Validate() == nil && p.cost(&capped, l).Operations < sinkingOperations
}

// solveSinking reports whether the surplus sinks fast enough, up to the longest
// horizon of a group. Only then does it call found.
func (p *pass) solveSinking(ctx context.Context, group []*model.Scenario, longest *model.Scenario, l *layout, found func(int, outcome)) bool {
	if longest.Horizon < longHorizon {
		return false
	}
	dearest, outcomes := *longest, make([]outcome, len(group))
	for _, s := range group {
		if s.H > dearest.H {
			dearest.H, dearest.Above, dearest.Below = s.H, s.Above, s.Below
		}
		dearest.Surplus = max(dearest.Surplus, s.Surplus)
	}
	for doublings, settled := 0, false; !settled; doublings++ {
		top, ok := p.underCap(&dearest, l, doublings)
		if !ok {
			return false
		}
		capped := make([]*model.Scenario, len(group))
		for i, s := range group {
			capped[i] = new(*s)
			capped[i].Cap = top.Cap
		}
		settled = true
		p.solveBackward(ctx, capped, l, func(i int, o outcome) {
			settled = settled && slices.EqualFunc(outcomes[i].rows, o.rows, func(x, y float64) bool { return x == y || math.Abs(x-y) <= 1e-12*math.Abs(y) })
			outcomes[i] = outcome{rows: slices.Clone(o.rows), noise: o.noise}
		})
	}
	for i, o := range outcomes {
		found(i, o)
	}
	return true
}
