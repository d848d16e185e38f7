package discrete

import (
	"context"
	"math"

	"github.com/finetti/finetti/internal/failure"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// For each Lagrange multiplier L >= 0, no policy with P(ruin) <= q pays more than
//
//	max over all policies of (E[S] - L P(ruin)) + L q.
//
// A backward pass finds that maximum. The bound is convex in L, and cutting planes find its minimum.
//
// Kelley, J. E. (1960). The cutting-plane method for solving convex programs. Journal of the
// Society for Industrial and Applied Mathematics 8(4), 703-712.

// DividendsBound returns, for each probability q in maxRuin, the most that the dividends' mean
// can be under any policy at all with a ruin probability of at most q. It is NaN where no policy
// is that safe. The horizon must be finite, and the scenario's strategy plays no part. Under
// unit = "auto" it is right to 1e-3.
func (e *Engine) DividendsBound(ctx context.Context, s model.Scenario, maxRuin []float64) ([]float64, error) {
	var problems input.Problems
	for _, q := range maxRuin {
		if !input.Probability.Holds(q) {
			_, err := input.Probability.Read(q)
			problems.Add("max_ruin", err)
		}
	}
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

// EstimateBound returns the cost of [Engine.DividendsBound] for so many values of q.
func (e *Engine) EstimateBound(s model.Scenario, count int) (model.Cost, error) {
	const passes = 10 // for each q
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
	s.Strategy, s.Cap = model.None, 0
	p, err := resolve(&s)
	if err == nil && p.IsInfinite() {
		return nil, input.Problems{{Key: "horizon", Text: "the bound needs a finite horizon"}}
	}
	return p, err
}

// estimateBound takes the passes that follow those for the two ends of the frontier.
func (e *Engine) estimateBound(p *problem.Problem, passes int) (cost model.Cost, err error) {
	options := e.planner().Options
	err = abort.Catch(func() { cost = options.PolicyCost(p) })
	cost.Operations *= float64(passes + 2)
	return cost, err
}

// bound takes a problem on a lattice, whose premium and claims may both omit some steps.
func (e *Engine) bound(ctx context.Context, p *problem.Problem, maxRuin []float64, omitted, accuracy float64) ([]float64, error) {
	bounds := make([]float64, len(maxRuin))
	err := abort.Catch(func() {
		f := frontier{bestPolicy: e.solver().pass.OptimalPolicies(ctx, p, omitted), accuracy: accuracy}
		f.safest = f.bestPolicy(math.Inf(1))
		f.richest = f.bestPolicy(0)
		for i, q := range maxRuin {
			bounds[i] = f.at(q) * p.Unit
		}
	})
	if err != nil {
		return nil, err
	}
	return bounds, nil
}

// frontier is the concave frontier of all policies, as far as it has been found.
type frontier struct {
	bestPolicy func(lagrangeMultiplier float64) backward.Policy
	accuracy   float64

	safest, richest backward.Policy
	between         []backward.Policy
}

// at returns the frontier's height at the ruin probability q.
func (f *frontier) at(q float64) float64 {
	safe, rich := f.safest, f.richest // the nearest known on each side of q
	switch {
	case q >= rich.Ruin:
		return rich.Mean
	case q < safe.Ruin:
		return math.NaN()
	}
	narrow := func(found backward.Policy) {
		if found.Ruin > q && found.Ruin <= rich.Ruin {
			rich = found
		} else if found.Ruin <= q && found.Ruin >= safe.Ruin {
			safe = found
		}
	}
	for _, found := range f.between {
		narrow(found)
	}
	const tries = 200
	for range tries {
		multiplier := max(rich.Mean-safe.Mean, 0) / (rich.Ruin - safe.Ruin)
		found := f.bestPolicy(multiplier)
		f.between = append(f.between, found)
		lower := safe.Mean + multiplier*(q-safe.Ruin)   // a mix of safe and rich reaches it
		upper := found.Mean + multiplier*(q-found.Ruin) // nothing exceeds it
		if noise := 1e-14 * multiplier * q; upper-lower <= f.accuracy*upper+noise {
			return max(upper, lower)
		}
		narrow(found)
	}
	abort.With(failure.NoConvergence("rounding kept it from settling"))
	return 0
}
