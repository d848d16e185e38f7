package backward

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// Under a heavy tail no fixed cap is safe. But where the claims take most of the premium, the surplus
// hardly ever comes near the top of its reach, and a pass can stay under a ceiling that rises with time.
//
// A period that ends above the ceiling reads whatever value is stored there, which belongs to some later period or
// to the horizon. Both that value and the true one lie between 0 and some M. So the error is at most M times the
// probability of passing the ceiling, which is at most [rule.Overshoot].

// CeilingCost estimates the cost of [Pass.SolveUnderCeiling], and returns the highest level that such a pass
// follows.
func (o *Options) CeilingCost(p *problem.Problem, f *measure.Functionals) (cost model.Cost, highest int) {
	sketch := rule.Sketch(o.Tables, p)
	sketch.SetCeilings(o.Tables)
	cost, reach := o.estimate(sketch, p, f)
	return cost, reach.All.Hi
}

// SolveUnderCeiling returns the outcome of each problem, or nil if some value is so small that the ceiling could
// have moved it by more than the accuracy allows. [HasBoundedValues] must hold.
func (p *Pass) SolveUnderCeiling(ctx context.Context, group []*problem.Problem, f *measure.Functionals) []measure.Outcome {
	o := rule.NewOutline(p.Tables, group...)
	o.SetCeilings(p.Tables)
	_, mostPaid := o.Rule.HomogeneousFrom()
	outcomes := p.outcomes(ctx, o, f)
	for i, of := range group {
		errors := p.capErrors(of, f, outcomes[i].Rows, 1, mostPaid)
		floats.Scale(rule.Overshoot, errors)
		if !admit(&outcomes[i], f, errors) {
			return nil
		}
	}
	return outcomes
}
