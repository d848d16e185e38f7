package discrete

import (
	"cmp"
	"context"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/forward"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// defaultPeriods is how far a table goes at an infinite horizon.
const defaultPeriods = 1000

// Distribution gives emit each mass above 0 in the table that d asks for, in
// order of time, surplus and deficit. The masses that fix no variable come last,
// even where they are 0. It stops at the first error from emit.
func (e *Engine) Distribution(ctx context.Context, s model.Scenario, d model.Distribution, emit func(model.Mass) error) error {
	p, err := resolve(&s)
	if err := cmp.Or(err, s.SupportsDistribution(d)); err != nil {
		return err
	}
	switch {
	case d.Until > 0:
		d.Until = min(math.Floor(d.Until), p.Horizon)
	case p.IsInfinite():
		d.Until = defaultPeriods
	default:
		d.Until = p.Horizon
	}
	if p.AutoUnit {
		return refine.Distribution(ctx, onLattice{e}, p, d, emit)
	}
	return e.tabulate(ctx, p, d, emit)
}

// tabulate takes a problem on a lattice, and a table whose last period, d.Until, is set.
func (e *Engine) tabulate(ctx context.Context, p *problem.Problem, d model.Distribution, emit func(model.Mass) error) error {
	ruin := 0.0 // within the horizon, if the table stops short of it
	if d.Until < p.Horizon && !d.Surplus {
		r := onLattice{e}.Solve(ctx, []*problem.Problem{p}, []model.Measure{model.RuinProb}, measure.FullAccuracy)[0]
		if r.Err != nil {
			return r.Err
		}
		ruin = r.Values[0]
	}
	return abort.Catch(func() { forward.Tabulate(ctx, e.planner().Resources, p, d, ruin, emit) })
}
