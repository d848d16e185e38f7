package refine

import (
	"context"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/problem"
)

// SolveAt goes on to a lattice of at most some step, whatever the tolerance, or as
// far as the limit on work allows. It gives the tests a value with which to check the error estimate.
func SolveAt(ctx context.Context, engine Engine, s model.Scenario, measures []model.Measure, step float64) (found model.Result) {
	p, err := problem.New(&s)
	if err != nil {
		panic(err)
	}
	r, err := refinementFor(engine, p, measures)
	if err != nil {
		return model.Result{Err: err}
	}
	for found.Unit == 0 || found.Unit > step && !r.exact || len(r.samples) < 4 && !r.exact {
		t := &task{refinement: r, result: new(model.Result)}
		t.stencil, err = r.next()
		if err != nil || found.Unit > 0 && r.cost(t.stencil) > maxOperations/4 {
			return found
		}
		solveStencils(ctx, engine, []*task{t}, measures)
		if t.finish(measures) && t.result.Err != nil {
			return found
		}
		if len(r.samples) >= 4 || r.exact {
			found, _ = t.estimates(measures)
		}
	}
	return found
}
