package discrete

import (
	"cmp"
	"context"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/forward"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// defaultPeriods is the number of periods that a table covers by default at an infinite horizon.
const defaultPeriods = 1000

// Distribution computes the table that d asks for. It calls emit with each mass above 0, in order of time, phase,
// surplus and deficit. The masses that fix no variable come last, even where they are 0. Distribution stops at the
// first error from emit.
func (e *Engine) Distribution(ctx context.Context, s model.Scenario, d model.Distribution, emit func(model.Mass) error) error {
	p, err := resolve(&s)
	if err := cmp.Or(err, s.SupportsDistribution(d)); err != nil {
		return err
	}
	if err := distributionKnows.Refuse(p.Features); err != nil {
		return err
	}
	p.ByPhase = d.Phase
	if math.IsInf(d.Until, 1) {
		d.Until = 0
	}
	switch isDiscounted := cmp.Or(d.Discount, 1) < 1; {
	case d.Until > 0:
		d.Until = min(math.Floor(d.Until), p.Horizon)
	case p.IsInfinite() && (d.Time || !isDiscounted):
		d.Until = defaultPeriods
	default:
		d.Until = p.Horizon
	}
	if p.AutoUnit {
		return refine.Distribution(ctx, onLattice{e}, p, d, emit)
	}
	return e.tabulate(ctx, p, d, emit)
}

// tabulate computes a table for a problem on a lattice. The table's last period, d.Until, must be set, and may be
// infinite only if the table is discounted.
func (e *Engine) tabulate(ctx context.Context, p *problem.Problem, d model.Distribution, emit func(model.Mass) error) error {
	isEndless := math.IsInf(d.Until, 1)
	// The table needs the probability of ruin within the horizon, in order to report the ruin that it leaves out.
	// A forward pass that reaches the horizon finds that probability by itself.
	ruin := 0.0
	if isEndless || d.Until < p.Horizon && !d.Surplus {
		var total model.Measure = model.RuinProb
		if cmp.Or(d.Discount, 1) < 1 {
			total = &model.GerberShiu{Column: "the table's total", Discount: d.Discount}
		}
		r := onLattice{e}.Solve(ctx, []*problem.Problem{p}, []model.Measure{total}, measure.FullAccuracy)[0]
		if r.Err != nil {
			return r.Err
		}
		ruin = r.Values[0]
	}
	s := e.solver(p)
	if !isEndless {
		return abort.Catch(func() { forward.Tabulate(ctx, s.Resources, p, d, ruin, emit) })
	}
	occupation := func(first []rule.Visits, accept func([]rule.Visits) bool) {
		if err := s.infinite().Occupation(ctx, p, d.Discount, first, accept); err != nil {
			abort.With(err)
		}
	}
	return abort.Catch(func() { forward.TabulateForever(ctx, s.Resources, p, d, ruin, occupation, emit) })
}
