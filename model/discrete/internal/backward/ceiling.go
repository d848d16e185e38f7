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
// A period that ends above the ceiling finds there the value of some later period, or of the horizon. Like
// the true value that lies between 0 and some M, so the error is at most M times [rule.Overshoot].

// CeilingCost estimates that of [Pass.SolveUnderCeiling], and returns the highest level that it follows.
func (o *Options) CeilingCost(p *problem.Problem, f *measure.Functionals) (cost model.Cost, highest int) {
	sketch := rule.Sketch(o.Tables, p)
	sketch.SetCeilings(o.Tables)
	cost, reach := o.estimate(sketch, p, f)
	return cost, reach.All.Hi
}

// SolveUnderCeiling returns the outcome of each problem, or nil if some value is so small that the
// ceiling could have moved it. It needs [HasBoundedValues].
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
