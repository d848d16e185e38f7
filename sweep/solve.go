package sweep

import (
	"context"
	"errors"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/model"
)

// Solve computes some measures of one scenario, in discrete or continuous time, with
// all the cores and memory at hand. The result has a value for each measure, in order.
//
// If there are no values the error is also the result's Err. It wraps a
// [model.KeyError] for each faulty key, or may match [model.ErrMemory] or
// [model.ErrNoConvergence]. For many scenarios use a [Pool], which shares their work.
func Solve(ctx context.Context, scenario model.Scenario, measures ...model.Measure) (model.Result, error) {
	task := pool.Task{Scenario: scenario}
	task.Result.Err = refuse(scenario, measures)
	var result model.Result
	only := func(yield func(pool.Task) bool) { yield(task) }
	err := pool.New(pool.Options{}, 0, 1).Evaluate(ctx, only, measures, func(t *pool.Task) error {
		result = t.Result
		return nil
	})
	if err != nil {
		result = model.Result{Err: err}
	}
	return result, result.Err
}

// refuse reports what a study may not ask, and an engine would let pass.
func refuse(s model.Scenario, measures []model.Measure) error {
	if len(measures) == 0 {
		return errors.New("no measure is given; ask for one or more, such as model.RuinProb")
	}
	var problems input.Problems
	for _, key := range model.Keys() {
		if s.Strategy == "" && !key.UsedBy(model.None) && key.Value(&s) != nil && key.Value(&s) != key.Value(&model.Scenario{}) {
			problems.Addf(key.Name, "has no effect without a strategy; set strategy to %s", input.Or(key.Strategies))
		}
	}
	if len(problems) > 0 {
		return problems
	}
	return s.Supports(measures...)
}
