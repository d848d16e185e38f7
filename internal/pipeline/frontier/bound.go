// Package frontier sets ruin against dividends. It finds the rules that no other rule beats, and the bound
// on what any policy could pay.
package frontier

// This file decides when dividend rules can be held against the most that any
// policy could pay, and whether that bound is worth its cost. The package optimize
// and the report both ask it.
//
// For a Lagrange multiplier L >= 0, every policy with P(ruin) <= q has
//
//	E[dividends] <= max over policies of (E[dividends] - L P(ruin)) + L q,
//
// and [discrete.Engine.DividendsBound] finds the least such bound. See E. Altman,
// Constrained Markov Decision Processes, Chapman & Hall/CRC, 1999.

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
)

// Rules describes the scenarios that are compared with each other.
type Rules struct {
	Objective  string // the name of what ranks them
	Minimize   bool
	Varied     []model.Key // the keys in which they differ
	Strategies []model.Strategy
}

// IsRuleKey reports whether a key belongs to the dividend rule, and not to the insurer.
func IsRuleKey(k model.Key) bool { return k.Name == "strategy" || len(k.Strategies) > 0 }

// BoundApplies reports whether the bound for an insurer is one on the rules: they must be
// ranked by the greatest mean of the dividends, share that insurer, and be among the
// bound's policies. Those are in discrete time, with a finite horizon.
func BoundApplies(r Rules, insurer *model.Scenario) bool {
	changesInsurer := func(k model.Key) bool { return !IsRuleKey(k) }
	isNoPolicy := func(s model.Strategy) bool { return !strategies.Of(s).Supports(strategies.DividendsBound) }
	return r.Objective == model.DividendsMean.Name() && !r.Minimize &&
		!slices.ContainsFunc(r.Varied, changesInsurer) &&
		!slices.ContainsFunc(r.Strategies, isNoPolicy) &&
		insurer.Time != model.Continuous && !math.IsInf(insurer.Horizon, 1)
}

// OperationsPerSecond is about the multiply-adds of one core.
const OperationsPerSecond = 1e10

// Quick is the multiply-adds that are worth spending unasked. A policy may keep any
// surplus, so the bound can cost far more than a rule that keeps it low.
const Quick = 5 * OperationsPerSecond

// Budget is what may be spent on bounds.
type Budget struct {
	Operations float64 // that are left
	Memory     float64 // in bytes; 0 for the engine's default
}

// CostError is the error of a bound that is beyond its budget.
type CostError struct{ operations float64 }

func (e CostError) Error() string {
	const longest = 1e9 // seconds, so that a Duration can hold it
	return fmt.Sprintf("it would take about %v", time.Duration(min(e.operations/OperationsPerSecond, longest))*time.Second)
}

// BoundOperations returns the cost of the bounds for so many limits on ruin, or 0 if they cannot be found.
func BoundOperations(insurer model.Scenario, limits int) float64 {
	operations, _ := operationsOn(new(discrete.Engine), insurer, limits)
	return operations
}

func operationsOn(engine *discrete.Engine, insurer model.Scenario, limits int) (float64, error) {
	const overhead = 2e7 // for each limit, however small the lattice
	cost, err := engine.EstimateBound(insurer, limits)
	if err != nil {
		return 0, err
	}
	return cost.Operations + overhead*float64(limits), nil
}

// Compute returns the bound for each limit on ruin, and takes its cost from the budget.
func (b *Budget) Compute(ctx context.Context, insurer model.Scenario, maxRuin []float64) ([]float64, error) {
	engine := &discrete.Engine{MaxMemory: b.Memory}
	operations, err := operationsOn(engine, insurer, len(maxRuin))
	if err != nil {
		return nil, err
	}
	if operations > b.Operations {
		return nil, CostError{operations}
	}
	b.Operations -= operations
	return engine.DividendsBound(ctx, insurer, maxRuin)
}
