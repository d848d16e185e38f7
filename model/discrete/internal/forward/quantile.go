package forward

import (
	"context"
	"slices"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// These keep the search for a quantile from running for hours. At a horizon beyond briefHorizon, it fails once it
// passes either of the other two limits.
const (
	briefHorizon          = 2000
	maxQuantilePeriods    = 2_000_000
	maxQuantileOperations = 3e11
)

// FillQuantiles computes the quantiles and the tail means of the time of ruin T, and stores them in values, which
// has one entry for each measure. The argument rows holds the problem's functionals over its whole horizon.
//
// The quantile t for a share a is the first period with P(T <= t) >= a P(ruin). Its tail mean is
//
//	t + E[max(T - t, 0); ruin] / ((1 - a) P(ruin)).
//
// The pass goes only as far as the last quantile, because rows gives the probability and the mean time of the later
// ruins.
func FillQuantiles(ctx context.Context, resources lattice.Resources, of *problem.Problem, f *measure.Functionals, rows, values []float64) {
	ruin := rows[f.RuinRow()]
	if ruin == 0 {
		return
	}
	p := newPass(resources, of, 0)
	earlyTime := 0.0 // E[T; T <= this period]
	for open := slices.Clone(f.Quantiles); len(open) > 0; {
		if of.Horizon > briefHorizon && (p.period >= maxQuantilePeriods || p.operations > maxQuantileOperations) {
			abort.With(failure.NoConvergence("a quantile of the time of ruin lies beyond period %d, too far to follow", p.period))
		}
		before := p.ruined[0]
		p.step(ctx, 0)
		t, soFar := float64(p.period), p.ruined[0]
		earlyTime += t * (soFar - before)
		open = slices.DeleteFunc(open, func(i int) bool {
			q, interpolated := quantileOf(f.Measures[i])
			share := q.Percent / 100
			const roundingError = 1e-12 // lets a probability that equals the share exactly count as reaching it
			if soFar < share*ruin*(1-roundingError) && t < of.Horizon {
				return false
			}
			values[i] = t
			if q.TailMean && t < of.Horizon {
				values[i] += max(rows[f.RuinTimeRow()]-earlyTime-t*(ruin-soFar), 0) / ((1 - share) * ruin)
			}
			if interpolated && soFar > before {
				values[i] -= max(soFar-share*ruin, 0) / (soFar - before)
			}
			return true
		})
	}
}

func quantileOf(m model.Measure) (q model.RuinTimeQuantile, interpolated bool) {
	if q, ok := m.(measure.InterpolatedQuantile); ok {
		return q.RuinTimeQuantile, true
	}
	return m.(model.RuinTimeQuantile), false
}
