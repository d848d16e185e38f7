package discrete

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
)

// method is a way of solving a group of scenarios, named as --dry-run shows it.
type method string

const (
	backwardPass method = "backward pass"
	forwardPass  method = "forward pass"
	// cappedPass is a backward pass that follows the surplus only up to some level: see capped.go.
	cappedPass method = "backward pass under a cap"
	// linearSystem is for an infinite horizon: see steady.go.
	linearSystem method = "linear system"
	// inversion is for a very long horizon under a heavy tail: see invert.go.
	inversion method = "inversion of the generating function"
)

// choice is a method, and for a capped pass how far above the start and the
// thresholds its first cap lies.
type choice struct {
	method
	margin int
}

// switches are the sizes at which one method gives way to another.
type switches struct {
	// The multiply-adds of a backward pass from which each is worth pricing.
	capFrom, inversionFrom float64
	// checkedHorizon is the least at which an inversion is compared with a pass.
	checkedHorizon float64
}

var usualSwitches = switches{capFrom: 2e9, inversionFrom: 2e11, checkedHorizon: 2000}

// choose returns the method for a group. Both solving and estimating ask it. It
// changes nothing in the pass.
func (p *pass) choose(group []*model.Scenario, l *layout) choice {
	s := costliest(group)
	switch {
	case s.Strategy == model.Fund || p.forwardIsCheaper(group, l):
		return choice{method: forwardPass}
	case math.IsInf(s.Horizon, 1):
		return choice{method: linearSystem}
	}
	top := highestLevel(s)
	if p.plain || s.Horizon*top*(top+100)*float64(s.H*len(l.rows)) < p.capFrom {
		return choice{method: backwardPass}
	}
	trial := p.fresh()
	whole := trial.cost(s, l, far).Operations
	base, canCap := trial.capBase()
	if whole < p.capFrom || !canCap {
		return choice{method: backwardPass}
	}
	walk := trial.summarise(s)
	margin := walk.margin(int(top)-base, l.accuracy)
	capped := math.Inf(1)
	if margin < far {
		capped = p.cappedCost(s, l, base+margin).Operations
	}
	switch {
	case min(whole, capped) > p.inversionFrom && s.Horizon >= 2*p.checkedHorizon && walk.isHeavy():
		return choice{method: inversion}
	case capped < whole:
		return choice{cappedPass, margin}
	}
	return choice{method: backwardPass}
}

// fresh returns a pass with the same tables and limits, for working out costs.
func (p *pass) fresh() *pass {
	return &pass{tables: p.tables, limit: p.limit, plain: p.plain, switches: p.switches}
}

// costliest returns a scenario with the greatest horizon, surplus and h of a group.
func costliest(group []*model.Scenario) *model.Scenario {
	if len(group) == 1 {
		return group[0]
	}
	most := *group[0]
	for _, s := range group {
		if s.H > most.H {
			most.H, most.Above, most.Below = s.H, s.Above, s.Below
		}
		most.Surplus, most.Horizon = max(most.Surplus, s.Surplus), max(most.Horizon, s.Horizon)
	}
	return &most
}

// highestLevel returns the level that the premiums alone would bring.
func highestLevel(s *model.Scenario) float64 {
	premium := s.Premium
	if s.Premiums != nil {
		premium = slices.Max(s.Premiums)
	}
	return (s.Surplus + s.Horizon*premium) / s.Unit
}

// forwardIsCheaper reports whether to go forward. That serves only one start, and
// costs more for each row, but all the penalties at ruin share one row.
func (p *pass) forwardIsCheaper(group []*model.Scenario, l *layout) bool {
	const costlier = 4 // a row going forward, in rows going backward
	first := group[0]
	if p.plain || l.central || len(l.rows) <= costlier*(1+l.highest()) {
		return false
	}
	return !slices.ContainsFunc(group, func(s *model.Scenario) bool {
		// It has none of the fast paths for a fine lattice.
		return !(highestLevel(s) <= transformWeight) ||
			s.Surplus != first.Surplus || s.H != first.H || s.Counter != first.Counter || keyOfFirstWait(s) != keyOfFirstWait(first)
	})
}

// solve gives found the rows of each scenario in a group.
func (p *pass) solve(ctx context.Context, group []*model.Scenario, l *layout, found func(int, outcome)) {
	switch c := p.choose(group, l); c.method {
	case forwardPass:
		p.solveForward(ctx, group, l, found)
	case linearSystem:
		p.solveInfinite(ctx, group, l, found)
	case cappedPass:
		p.solveCapped(ctx, group, l, c.margin, found)
	case inversion:
		p.solveLong(ctx, group, l, found)
	case backwardPass:
		p.solveBackward(ctx, group, l, far, found)
	}
}

// price returns what the chosen method costs for one scenario.
func (p *pass) price(s *model.Scenario, l *layout) (cost model.Cost) {
	c, trial := p.choose([]*model.Scenario{s}, l), p.fresh()
	switch {
	case s.Strategy == model.Fund:
		cost = trial.fundCost(s, l)
	case c.method == linearSystem:
		cost = newSteady(trial, l, s).estimate()
	case c.method == inversion:
		cost = newSteady(trial, l, s).estimate()
		cost.Operations *= inversionSystems
	case c.method == cappedPass:
		trial.outlineBriefly(s, l, far)
		base, _ := trial.capBase()
		cost = p.cappedCost(s, l, base+c.margin)
	default:
		cost = trial.cost(s, l, far)
	}
	cost.Method = string(c.method)
	return cost
}

// solveBackward discards all above a cap, unless that is far.
func (p *pass) solveBackward(ctx context.Context, group []*model.Scenario, l *layout, limit int, found func(int, outcome)) {
	p.outline(group, strategies[group[0].Strategy], l)
	p.discardAbove(limit)
	p.trace(ctx)
	p.fitClaims()
	p.prepare(group[0])
	if l.parting == nil { // whose small values must keep their digits
		p.transforms.allow(len(l.rows))
	}
	for answered := make([]bool, len(group)); slices.Contains(answered, false); p.transforms.restart() {
		p.run(ctx, func(e entry, rows []float64) {
			o := outcome{noise: roundingNoise(group[e.scenario].Horizon), method: backwardPass}
			if !answered[e.scenario] && p.transforms.accept(l, rows, &o.noise) {
				o.rows, answered[e.scenario] = resolve(rows, p.infinite), true
				found(e.scenario, o)
			}
		})
	}
}
