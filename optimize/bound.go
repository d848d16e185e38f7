package optimize

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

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
// keeps it low. It takes some 20 passes for each q, and is left out if one would
// take more than about five seconds.
const boundOperations = 1e11

var errDearBound = errors.New("it would take too long on a lattice this large")

// boundApplies reports whether the search is for the dividend rule that pays most.
func (r *runner) boundApplies() bool {
	return r.spec.Objective.Measure == model.DividendsMean && !r.spec.Minimize &&
		!slices.ContainsFunc(r.spec.Over, func(a study.Axis) bool { return len(a.Key.Strategies) == 0 && a.Key.Name != "strategy" })
}

func (r *runner) bounds(ctx context.Context, batch []*search) ([]bound, error) {
	bounds := make([]bound, len(batch))
	if !r.boundApplies() {
		return bounds, ctx.Err()
	}
	var group errgroup.Group
	group.SetLimit(r.workers)
	for i, s := range batch {
		at := slices.IndexFunc(s.trials, func(t *trial) bool { return t.result.Err == nil })
		if at < 0 {
			continue
		}
		insurer, _ := s.scenario(s.trials[at].point) // it was solved
		if math.IsInf(insurer.Horizon, 1) || insurer.Time == model.Continuous || slices.ContainsFunc(s.trials, s.hasFund) {
			continue
		}
		insurer.Strategy, insurer.Cap = model.None, 0
		group.Go(func() error {
			var known bool
			kept := r.options.Checkpoint
			if kept != nil {
				if bounds[i].values, _, known = kept.Recall(s.index, boundPoint); known {
					return nil
				}
			}
			engine := discrete.Engine{MaxMemory: machine.Memory() / float64(min(r.workers, len(batch)))}
			cost, err := engine.Estimate(insurer, []model.Measure{model.RuinProb, model.DividendsMean})
			if err == nil && cost.Operations > boundOperations {
				err = errDearBound
			}
			if bounds[i].err = err; err == nil {
				bounds[i].values, bounds[i].err = engine.DividendsBound(ctx, insurer, r.levels)
			}
			if kept != nil && bounds[i].err == nil {
				return kept.Keep(s.index, boundPoint, bounds[i].values, "")
			}
			return nil
		})
	}
	return bounds, cmp.Or(group.Wait(), ctx.Err())
}

// boundPoint stands for the bound in a checkpoint. No point has its length.
const boundPoint = "bound"

// hasFund reports whether a trial can earn interest and borrow, which the bound's
// policies cannot.
func (s *search) hasFund(t *trial) bool {
	scenario, _ := s.scenario(t.point) // any error is the trial's
	return scenario.Strategy == model.Fund
}
