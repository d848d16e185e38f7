package discrete

import (
	"context"
	"slices"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/policy"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// Policy is a table for the [model.Schedule] strategy, with the result of following it.
type Policy struct {
	Table model.BarrierTable
	model.Result
	// Feasible is whether the policy's ruin probability is within the limit. If it is false, no policy meets the
	// limit, and this policy has the least ruin probability.
	Feasible bool
}

// BestPolicy returns the schedule with the greatest mean dividends whose probability of ruin is at most maxRuin,
// and which never pays the surplus below keep. Unless its note says otherwise, the schedule's dividends are within
// a relative 1e-4 of the greatest possible, or within about the tolerance under unit = "auto". The horizon must be
// finite, and the scenario's strategy and cap play no part.
func (e *Engine) BestPolicy(ctx context.Context, s model.Scenario, maxRuin, keep float64, measures []model.Measure) Policy {
	var problems input.Problems
	problems.Add("max_ruin", input.Probability.Check(maxRuin))
	s = s.Insurer()
	problems.Add("", s.SupportsPolicy(keep))
	if len(problems) > 0 {
		return Policy{Result: model.Result{Err: problems}}
	}
	ctx = meter.Without(ctx)
	resolved, err := resolve(&s)
	if err == nil {
		err = policyKnows.Refuse(resolved.Features)
	}
	if err != nil {
		return Policy{Result: model.Result{Err: err}}
	}
	withRuin := measures
	if !slices.Contains(measures, model.Measure(model.RuinProb)) {
		withRuin = append(slices.Clip(measures), model.RuinProb)
	}

	if keep > resolved.HighestSurplus() { // no policy can pay anything, so all policies are alike
		p := e.follow(ctx, s, policy.Found{Table: policy.Safest(1, keep)}, withRuin)
		if p.Err == nil {
			p.Feasible = p.Values[slices.Index(withRuin, model.Measure(model.RuinProb))] <= maxRuin
			p.Values = p.Values[:len(measures)]
		}
		return p
	}

	// The reported values come from solving the schedule afresh, and their last digits can differ from the values
	// that the search saw. If that puts ruin above maxRuin, the search is repeated with a slightly lower limit.
	const tries = 4
	limit := maxRuin
	for range tries {
		var found policy.Found
		if err := abort.Catch(func() { found = e.findPolicy(ctx, resolved, limit, keep) }); err != nil {
			return Policy{Result: model.Result{Err: err}}
		}
		p := e.follow(ctx, s, found, withRuin)
		if p.Err != nil {
			return p
		}
		ruin := p.Values[slices.Index(withRuin, model.Measure(model.RuinProb))]
		p.Values = p.Values[:len(measures)]
		if ruin <= maxRuin || !p.Feasible {
			return p
		}
		limit *= maxRuin / ruin * (1 - 1e-12)
	}
	return Policy{Result: model.Result{Err: failure.NoConvergence("rounding kept the schedule's ruin above max_ruin")}}
}

func (e *Engine) findPolicy(ctx context.Context, p *problem.Problem, q, keep float64) policy.Found {
	switch {
	case p.Horizon == 0:
		return policy.Found{Table: policy.Safest(1, keep), Feasible: true}
	case p.AutoUnit:
		return refine.BestPolicy(ctx, onLattice{e}, p, q, keep)
	}
	in := policy.Insurer{Problem: p, Pass: e.solver(p).pass, Keep: lattice.Steps(keep, p.Unit), LeastGain: policy.ExactGain}
	return policy.Best(ctx, in, q, p.Unit)
}

// follow solves a scenario under a schedule, exactly as a study that names its table would.
func (e *Engine) follow(ctx context.Context, s model.Scenario, found policy.Found, measures []model.Measure) Policy {
	rows := make([]model.BarrierRow, len(found.Table.Rows()))
	for i, r := range found.Table.Rows() {
		rows[i] = model.BarrierRow{Period: r.Period, Phase: r.Phase, SurplusFrom: r.From, Barrier: r.Barrier}
	}
	s.Strategy, s.BarrierTable = model.Schedule, model.NewBarrierTable(rows)
	p := Policy{s.BarrierTable, e.Solve(ctx, []model.Scenario{s}, measures)[0], found.Feasible}
	if found.Note != "" && p.Note != "" {
		p.Note += "; "
	}
	p.Note += found.Note
	return p
}
