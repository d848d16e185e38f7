package discrete

import (
	"context"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

// A quantile at an infinite or very long horizon is sought within these limits.
const (
	briefHorizon          = 2000
	maxQuantilePeriods    = 2_000_000
	maxQuantileOperations = 3e11
)

// planQuantiles returns what will fill in a result's quantiles and tail means of
// the time of ruin, once the engine's pass is free. It goes forward in time only
// as far as the last quantile: the rows give the chance and the mean of the rest.
func (e *Engine) planQuantiles(ctx context.Context, s *model.Scenario, r *model.Result, l *layout, rows []float64) func() {
	ruin, times := rows[l.ruinRow()], 0.0
	open := map[int]model.RuinTimeQuantile{}
	for _, i := range l.quantiles {
		switch q := l.measures[i].(type) {
		case model.RuinTimeQuantile:
			open[i] = q
		case refine.InterpolatedQuantile:
			open[i] = q.RuinTimeQuantile
		}
		if open[i].TailMean {
			times = rows[l.timeRow()]
		}
	}
	return func() {
		if r.Err != nil || ruin == 0 {
			return
		}
		err := abort.Catch(func() {
			f, early := newForward(e.begin(), s, 0), 0.0 // early is E[T; T <= this period]
			for len(open) > 0 {
				if s.Horizon > briefHorizon && (f.period >= maxQuantilePeriods || f.operations > maxQuantileOperations) {
					abort.Withf("a quantile of the time of ruin lies beyond period %d, too far to follow", f.period)
				}
				before := f.ruined[0]
				f.step(ctx, 0)
				t := float64(f.period)
				early += t * (f.ruined[0] - before)
				for i, q := range open {
					if share := q.Percent / 100; f.ruined[0] >= share*ruin*(1-1e-12) || t == s.Horizon {
						if r.Values[i] = t; q.TailMean && t < s.Horizon {
							r.Values[i] += math.Max(times-early-t*(ruin-f.ruined[0]), 0) / ((1 - share) * ruin)
						}
						if _, ok := l.measures[i].(refine.InterpolatedQuantile); ok && f.ruined[0] > before {
							r.Values[i] -= max(f.ruined[0]-share*ruin, 0) / (f.ruined[0] - before)
						}
						delete(open, i)
					}
				}
			}
		})
		if err != nil {
			*r = model.Result{Err: err}
		}
	}
}
