// Package forecast says how much processor time a study will take.
//
// Counts of operations miss too much: cuts that are raised, lattices that are refined, and the processor's own
// speed. So the package solves a random sample of the study's passes for a moment, and scales their time up. A
// pass that does not end in time is judged by how far it got.
package forecast

import (
	"context"
	"math"

	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// Forecast is what a study is likely to cost.
type Forecast struct {
	Seconds float64 // on one core
	Parts   float64 // the most shards that would each have work
	// Rough is whether the forecast rests on a pass that neither ended nor showed its progress.
	Rough bool
}

// Of returns the forecast for a sweep, for the best policies, or for a search by its grid or by Nelder-Mead.
// It leaves out the reading and checking of the study.
func Of(ctx context.Context, s *study.Study, nelderMead bool) Forecast {
	p := sample(ctx, s, nil)
	f := Forecast{Seconds: p.seconds(p.count), Parts: p.count, Rough: p.unfinished}
	if s.Command == study.Optimize {
		f.Parts = s.Grid.Count()
		if nelderMead {
			f.Seconds = searchSeconds(ctx, s, p)
		}
		f.Seconds += f.Parts * boundSeconds(s, f.Seconds/f.Parts)
	}
	if goal := s.Policy; goal != nil { // the sample is for one q, and the bound takes about half as long as the policies
		f.Seconds *= float64(max(len(goal.MaxRuin), 1))
		if goal.WithBound {
			f.Seconds *= 1.5
		}
	}
	return f
}

// searchSeconds returns the time of a search by Nelder-Mead. The number of points is taken from the examples. For
// each q it is about 25 with one key, 160 with two keys, 2,000 with three keys, and twice as many for each further
// key.
func searchSeconds(ctx context.Context, s *study.Study, precise passes) float64 {
	const polishingPoints = 6
	search, scenarios := s.Search, s.Grid.Count()
	levels, keys := float64(max(len(search.MaxRuin), 1)), len(search.Over)
	points := levels * math.Ldexp([]float64{1, 25, 160, 2000}[min(keys, 3)], max(keys-3, 0))
	points = min(points, float64(search.MaxEvaluations))
	if search.Finite() {
		points = min(points, grid.Product(search.Sizes()))
	}
	if !s.AutoUnit {
		return precise.seconds(scenarios * points)
	}
	rough := sample(ctx, s, func(scenario *model.Scenario) { scenario.Tolerance = max(scenario.Tolerance, study.RoughTolerance) })
	return rough.seconds(scenarios*points) + precise.seconds(scenarios*levels*polishingPoints)
}

// boundSeconds returns the time for the bound of one scenario, given the seconds that the scenario's search takes.
func boundSeconds(s *study.Study, searching float64) float64 {
	space := s.Space()
	insurer, err := space.Cursor().At(make([]int, len(space.Sizes())))
	if err != nil || !s.Search.WantsBound(insurer) {
		return 0
	}
	seconds := frontier.BoundOperations(insurer, max(len(s.Search.MaxRuin), 1)) / frontier.OperationsPerSecond
	if s.Search.Bound != study.BoundAlways && seconds > max(frontier.Quick/frontier.OperationsPerSecond, searching) {
		return 0 // the bound is too costly, and will be left out
	}
	return seconds
}
