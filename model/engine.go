package model

import (
	"context"
	"errors"

	"github.com/finetti/finetti/internal/base/input"
)

// Engine computes measures. An engine keeps buffers between calls, so only one goroutine may use it at a time.
type Engine interface {
	// Solve returns one result for each scenario. Scenarios given together may
	// share work, which changes no result by more than its stated accuracy.
	Solve(ctx context.Context, scenarios []Scenario, measures []Measure) []Result
}

// Result is what an engine found for one scenario.
type Result struct {
	// Values holds one value for each measure, or is nil if Err is set. A value is +Inf if the measure is
	// infinite, and NaN only if the measure describes the time of ruin and ruin cannot happen.
	Values []float64
	// Note explains any infinite or missing value, and ruin that is certain.
	Note string
	// Err says why there are no values.
	Err error

	// Under [Scenario.AutoUnit], Unit is the finest step or the narrowest piece that was used, and
	// RelativeError the greatest estimated error of the values. Otherwise both are 0.
	Unit, RelativeError float64
}

// Status is the outcome of a scenario or search, as the status column holds it.
type Status string

// The statuses.
const (
	OK         Status = "ok"
	Invalid    Status = "invalid"    // the scenario does not describe a model
	Failed     Status = "failed"     // the scenario is valid, but its values could not be computed
	Infeasible Status = "infeasible" // a search found no point within its constraints
)

// Status classifies the result.
func (r Result) Status() Status {
	if r.Err == nil {
		return OK
	}
	if _, ok := errors.AsType[input.Problems](r.Err); ok {
		return Invalid
	}
	return Failed
}

// Cost is an estimate of what solving a scenario takes.
type Cost struct {
	Bytes      float64
	Operations float64 // multiply-adds, roughly; a core does some 10^10 in a second
	Method     string  // in words, such as "backward pass"
}
