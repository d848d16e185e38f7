package sweep

import (
	"cmp"
	"context"
	"errors"

	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/model"
)

// Solve computes the given measures of one scenario, in discrete or continuous time, with all the cores and memory
// at hand. The result has a value for each measure, in order.
//
// If there are no values the error is also the result's Err. It wraps a [model.KeyError] for each faulty key, or
// may match [model.ErrMemory] or [model.ErrNoConvergence]. For many scenarios use a [Pool], which shares their
// work.
func Solve(ctx context.Context, scenario model.Scenario, measures ...model.Measure) (model.Result, error) {
	task := pool.Task{Scenario: scenario}
	task.Result.Err = refuse(scenario, measures)
	var result model.Result
	only := func(yield func(pool.Task) bool) { yield(task) }
	err := pool.New(Options{}, pool.Demand{Tasks: 1}).Evaluate(ctx, only, measures, func(t *pool.Task) error {
		result = t.Result
		return nil
	})
	if err != nil {
		result = model.Result{Err: err}
	}
	return result, result.Err
}

// refuse reports the faults that a study would refuse but an engine would let pass.
func refuse(s model.Scenario, measures []model.Measure) error {
	if len(measures) == 0 {
		return errors.New("no measure is given; ask for one or more, such as model.RuinProb")
	}
	return cmp.Or(s.StatesStrategy(), s.Supports(measures...))
}
