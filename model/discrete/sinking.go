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
	if p.plain || s.Horizon < longHorizon || math.IsInf(s.Horizon, 1) || s.Strategy == model.Fund || abort.Catch(func() { st = newSteady(p, s, l) }) != nil || st.far.bounded || !(st.far.drift < 0) {
		return capped, false
	}
	premium := st.reach.premiums.hi
	level := max(st.far.from, st.entries[0].level) + len(st.reach.rule)*premium + st.firstMargin()<<doublings
	capped = *s
	capped.Cap = float64(level) * s.Unit
	return capped, float64(4*level) < float64(premium)*s.Horizon && capped.Validate() == nil && p.cost(&capped, l).Operations < sinkingOperations
}

// solveSinking returns no rows if the surplus does not sink fast enough.
func (p *pass) solveSinking(ctx context.Context, s *model.Scenario, l *layout) (o outcome) {
	for doublings := 0; ; doublings++ {
		capped, ok := p.underCap(s, l, doublings)
		if !ok {
			return outcome{}
		}
		last := o.rows
		p.solveBackward(ctx, []*model.Scenario{&capped}, l, func(_ int, found outcome) { o = outcome{rows: slices.Clone(found.rows), noise: found.noise} })
		if last != nil && slices.EqualFunc(last, o.rows, func(x, y float64) bool { return x == y || math.Abs(x-y) <= 1e-12*math.Abs(y) }) {
			return o
		}
	}
}
