package discrete

import (
	"context"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/policy"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// DividendsBound returns an upper bound on the mean dividends for each probability q in maxRuin. No policy of any
// kind whose ruin probability is at most q pays more than the bound. The bound is NaN where no policy is that
// safe. The horizon must be finite, and the scenario's strategy plays no part. Under unit = "auto" the bound is
// accurate to 1e-3.
func (e *Engine) DividendsBound(ctx context.Context, s model.Scenario, maxRuin []float64) ([]float64, error) {
	var problems input.Problems
	for _, q := range maxRuin {
		problems.Add("max_ruin", input.Probability.Check(q))
	}
	ctx = meter.Without(ctx)
	p, err := resolveWithoutRule(s)
	problems.Add("", err)
	switch {
	case len(problems) > 0:
		return nil, problems
	case p.Horizon == 0:
		return make([]float64, len(maxRuin)), nil
	case p.AutoUnit:
		return refine.DividendsBound(ctx, onLattice{e}, p, maxRuin)
	}
	return e.bound(ctx, p, maxRuin, 0, measure.FullAccuracy/10)
}

// EstimateBound returns the cost of [Engine.DividendsBound] for count values of q.
func (e *Engine) EstimateBound(s model.Scenario, count int) (model.Cost, error) {
	const passes = 10 // the usual number of passes for each q
	p, err := resolveWithoutRule(s)
	switch {
	case err != nil || p.Horizon == 0:
		return model.Cost{}, err
	case p.AutoUnit:
		return refine.EstimateBound(onLattice{e}, p, count)
	}
	return e.estimateBound(p, passes*count)
}

func resolveWithoutRule(s model.Scenario) (*problem.Problem, error) {
	s = s.Insurer()
	p, err := resolve(&s)
	switch {
	case err != nil:
		return nil, err
	case p.IsInfinite():
		return nil, input.Problems{{Key: "horizon", Text: "the bound needs a finite horizon"}}
	}
	return p, boundKnows.Refuse(p.Features)
}

// estimateBound returns the cost of the given number of passes, and of two more passes that find the ends of the
// frontier.
func (e *Engine) estimateBound(p *problem.Problem, passes int) (cost model.Cost, err error) {
	options := e.planner(p).Options
	err = abort.Catch(func() { cost = options.PolicyCost(p) })
	cost.Operations *= float64(passes + 2)
	return cost, err
}

// bound computes [Engine.DividendsBound] for a problem on a lattice. The argument omitted is the number of steps
// that have been subtracted from both the premium and the claims of a period.
func (e *Engine) bound(ctx context.Context, p *problem.Problem, maxRuin []float64, omitted, accuracy float64) ([]float64, error) {
	bounds := make([]float64, len(maxRuin))
	err := abort.Catch(func() {
		f := policy.NewFrontier(e.solver(p).pass.OptimalPolicies(ctx, p, omitted), accuracy)
		for i, q := range maxRuin {
			bounds[i] = f.At(q).Height * p.Unit
		}
	})
	if err != nil {
		return nil, err
	}
	return bounds, nil
}
