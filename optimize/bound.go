package optimize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/cores"
	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
)

// bound is a scenario's dividends_bound for each q, or why it has none.
type bound struct {
	values []float64
	err    error
}

// A policy may keep any surplus, so the bound can cost far more than a rule that
// keeps it low. Unless the study insists, it is left out if it would take more
// than both the search itself and this many multiply-adds, or about five seconds.
const quickBound = 5e10

const operationsPerSecond = 1e10

// boundApplies reports whether the search is for the dividend rule that pays most.
func (r *runner) boundApplies() bool {
	return r.spec.Bound != study.BoundNever && r.spec.Objective.Measure == model.DividendsMean && !r.spec.Minimize &&
		!slices.ContainsFunc(r.spec.Over, func(a study.Axis) bool { return len(a.Key.Strategies) == 0 && a.Key.Name != "strategy" })
}

func (r *runner) bounds(ctx context.Context, batch []*search) ([]bound, error) {
	bounds := make([]bound, len(batch))
	if !r.boundApplies() {
		return bounds, ctx.Err()
	}
	if r.options.Stage != nil {
		r.options.Stage("bounds", len(batch))
		defer r.options.Stage("points", 0)
	}
	ctx, budget := cores.With(ctx, r.workers)
	var group errgroup.Group
	group.SetLimit(r.workers)
	for i, s := range batch {
		group.Go(func() (err error) {
			budget.Occupy()
			defer budget.Vacate()
			bounds[i], err = s.bound(ctx, machine.Memory()/float64(min(r.workers, len(batch))))
			return err
		})
	}
	return bounds, cmp.Or(group.Wait(), ctx.Err())
}

// bound returns an error only if the checkpoint fails.
func (s *search) bound(ctx context.Context, memory float64) (bound, error) {
	at := slices.IndexFunc(s.trials, func(t *trial) bool { return t.result.Err == nil })
	if at < 0 {
		return bound{}, nil
	}
	insurer, _ := s.scenario(s.trials[at].point) // it was solved
	if math.IsInf(insurer.Horizon, 1) || insurer.Time == model.Continuous || slices.ContainsFunc(s.trials, s.hasFund) {
		return bound{}, nil
	}
	kept := s.options.Checkpoint
	if kept != nil {
		if values, _, known := kept.Recall(s.index, boundPoint); known {
			return bound{values: values}, nil
		}
	}
	var b bound
	b.values, b.err = s.computeBound(ctx, insurer, memory)
	if b.values != nil && kept != nil {
		return b, kept.Keep(s.index, boundPoint, b.values, "")
	}
	return b, nil
}

func (s *search) computeBound(ctx context.Context, insurer model.Scenario, memory float64) ([]float64, error) {
	engine := discrete.Engine{MaxMemory: memory}
	cost, err := engine.EstimateBound(insurer, len(s.levels))
	if err != nil {
		return nil, err
	}
	if s.spec.Bound != study.BoundAlways && cost.Operations > max(quickBound, float64(len(s.trials))*s.study.Cost.Operations) {
		duration := time.Duration(min(cost.Operations/operationsPerSecond, 1e9)) * time.Second
		return nil, fmt.Errorf(`it would take about %v; in [optimize], bound = "always" waits for it, and bound = false skips it`, duration)
	}
	return engine.DividendsBound(ctx, insurer, s.levels)
}

// boundPoint stands for the bound in a checkpoint. No point has its length and its last byte.
const boundPoint = "bound"

// hasFund reports whether a trial can earn interest and borrow, which the bound's
// policies cannot.
func (s *search) hasFund(t *trial) bool {
	scenario, _ := s.scenario(t.point) // any error is the trial's
	return scenario.Strategy == model.Fund
}
