// Package frontier sets ruin against dividends. It finds the rules that no other rule beats, and the bound
// on what any policy could pay.
package frontier

// This file decides when dividend rules can be compared with the most that any policy could pay, and whether that
// bound is worth its cost. The package optimize and the report both ask it.
//
// For a Lagrange multiplier L >= 0, every policy with P(ruin) <= q has
//
//	E[dividends] <= max over policies of (E[dividends] - L P(ruin)) + L q,
//
// and [discrete.Engine.DividendsBound] finds the least such bound. See E. Altman, Constrained Markov Decision
// Processes, Chapman & Hall/CRC, 1999.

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
	Objective  string // the name of the measure that ranks the scenarios
	Minimize   bool
	Varied     []model.Key // the keys in which the scenarios differ
	Strategies []model.Strategy
}

// IsRuleKey reports whether a key belongs to the dividend rule, and not to the insurer.
func IsRuleKey(k model.Key) bool { return k.Name == "strategy" || len(k.Strategies) > 0 }

// BoundApplies reports whether an insurer's bound is an upper bound on the rules. For that, the rules must be
// ranked by the greatest mean dividends, and must all have that insurer. They must also be among the policies that
// the bound covers, which are in discrete time, with a finite horizon and no business plan.
func BoundApplies(r Rules, insurer *model.Scenario) bool {
	changesInsurer := func(k model.Key) bool { return !IsRuleKey(k) }
	isNoPolicy := func(s model.Strategy) bool { return !strategies.Of(s).Supports(strategies.DividendsBound) }
	return r.Objective == model.DividendsMean.Name() && !r.Minimize &&
		!slices.ContainsFunc(r.Varied, changesInsurer) &&
		!slices.ContainsFunc(r.Strategies, isNoPolicy) &&
		insurer.Time != model.Continuous && !math.IsInf(insurer.Horizon, 1) && !insurer.HasPlan()
}

// OperationsPerSecond is about the number of multiply-adds that one core does in a second.
const OperationsPerSecond = 1e10

// Quick is the number of multiply-adds that may be spent on a bound which the user has not insisted on. A policy
// may keep any surplus, so the bound can cost far more than a rule that keeps the surplus low.
const Quick = 5 * OperationsPerSecond

// Budget is what may be spent on bounds.
type Budget struct {
	Operations float64 // the multiply-adds that are left
	Memory     float64 // in bytes; 0 for the engine's default
}

// CostError is the error of a bound that is beyond its budget.
type CostError struct{ operations float64 }

func (e CostError) Error() string {
	const longest = 1e9 // in seconds; a time.Duration cannot hold much more
	return fmt.Sprintf("it would take about %v", time.Duration(min(e.operations/OperationsPerSecond, longest))*time.Second)
}

// BoundOperations returns the cost of the bounds for the given number of limits on ruin, or 0 if the bounds cannot
// be found.
func BoundOperations(insurer model.Scenario, limits int) float64 {
	operations, _ := operationsOn(new(discrete.Engine), insurer, limits)
	return operations
}

func operationsOn(engine *discrete.Engine, insurer model.Scenario, limits int) (float64, error) {
	const overhead = 2e7 // the cost of each limit, however small the lattice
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
