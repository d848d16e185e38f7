package pool

// This file gives each scenario to the engine for its kind of model.

import (
	"context"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/plan"
)

// Engine is all that each of finetti's engines can do.
type Engine interface {
	model.Engine
	PassKey(model.Scenario) any
	Estimate(model.Scenario, []model.Measure) (model.Cost, error)
	Distribution(context.Context, model.Scenario, model.Distribution, func(model.Mass) error) error
}

// Engines is a [model.Engine] for any kind of model.
type Engines struct {
	discrete   discrete.Engine
	continuous continuous.Engine
	plan       plan.Engine
}

// NewEngines returns engines that may each use the given bytes of memory. A memory of 0 stands for the default.
func NewEngines(memory float64) *Engines {
	return &Engines{discrete.Engine{MaxMemory: memory}, continuous.Engine{MaxMemory: memory}, plan.Engine{MaxMemory: memory}}
}

// For returns the engine that computes some measures for a scenario.
func (e *Engines) For(s *model.Scenario, measures ...model.Measure) Engine {
	switch {
	case s.Time == model.Continuous:
		return &e.continuous
	case s.HasPlan() || model.NeedsPlan(measures...):
		return &e.plan
	}
	return &e.discrete
}

// Discrete returns the engine for discrete time.
func (e *Engines) Discrete() *discrete.Engine { return &e.discrete }

// PassKey returns a value that is equal for scenarios which can share a pass.
func (e *Engines) PassKey(s model.Scenario) any { return e.For(&s).PassKey(s) }

// Solve implements [model.Engine].
func (e *Engines) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) (results []model.Result) {
	for len(scenarios) > 0 {
		engine, n := e.For(&scenarios[0], measures...), 1
		for n < len(scenarios) && e.For(&scenarios[n], measures...) == engine {
			n++
		}
		results, scenarios = append(results, engine.Solve(ctx, scenarios[:n], measures)...), scenarios[n:]
	}
	return results
}
