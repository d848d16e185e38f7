package plan

import (
	"cmp"
	"context"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/feature"
	"github.com/finetti/finetti/model/internal/laws"
	"github.com/finetti/finetti/model/internal/problem"
)

// Engine is a [model.Engine] for business plans. It also solves a scenario without a plan, if the scenario could have
// one. The zero value is ready to use.
type Engine struct {
	// MaxMemory is the most bytes that a scenario may take. A scenario that needs more fails with
	// [model.ErrMemory]. The default is 4 GB.
	MaxMemory float64
}

var _ model.Engine = (*Engine)(nil)

var known = feature.KnownBy("the engine for business plans", feature.Counts+feature.Levels+feature.Counter+feature.Schedule+`
	unit=auto tolerance surplus premium horizon discount force_of_interest claim_size
	retention cover quota_share reinsurance_loading
	floor expenses interest other_assets growth claims_inflation premium_index tax dividend_every
	strategy=payout payout_ratio`)

// resolve returns a scenario's problem, or the reason why the engine cannot compute the measures for it.
func resolve(s model.Scenario, measures []model.Measure) (*problem.Problem, error) {
	s.AutoUnit = s.AutoUnit || s.Unit == 0
	p, err := problem.New(&s)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(s.Supports(measures...), known.Refuse(p.Features)); err != nil {
		return nil, err
	}
	// Beside a measure that only this engine computes, the scenario and the other measures must suit a plan.
	return p, s.Supports(append([]model.Measure{model.ValueMean}, measures...)...)
}

// Solve implements [model.Engine].
func (e *Engine) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	results := make([]model.Result, len(scenarios))
	checker := laws.New(measures)
	for i, scenario := range scenarios {
		p, err := resolve(scenario, measures)
		var s *solver
		if err == nil {
			s, err = newSolver(ctx, p, measures, e.MaxMemory)
		}
		if err != nil {
			results[i].Err = err
			continue
		}
		results[i] = s.solve()
		checker.Check(p, &results[i])
	}
	return results
}

// PassKey returns a comparable value that is equal only for scenarios with the same results. Each scenario has a run
// of its own, and only the table of the claims is shared.
func (*Engine) PassKey(s model.Scenario) any {
	return problem.SharingKey(&s, func(p *problem.Problem) problem.Key { return p.KeyWith(p.Start) })
}

// Estimate returns the rough cost of a scenario, without solving it.
func (*Engine) Estimate(s model.Scenario, measures []model.Measure) (model.Cost, error) {
	const usualBytes, usualOperations = 2e7, 2e6 // the latter for each period
	_, err := resolve(s, measures)
	return model.Cost{Bytes: usualBytes, Operations: usualOperations * s.Horizon, Method: "piecewise polynomials"}, err
}

// Distribution refuses every table, because the engine computes none.
func (*Engine) Distribution(_ context.Context, s model.Scenario, d model.Distribution, _ func(model.Mass) error) error {
	return cmp.Or[error](s.Validate(), s.SupportsDistribution(d), input.Problems{{Key: "distribution", Text: "is not supported by " + known.String()}})
}
