package refine

import (
	"context"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/problem"
)

const (
	boundTolerance = 1e-3
	boundAccuracy  = 1e-5 // on each lattice
	boundNodes     = 3    // around the start, each of which costs a whole bound
)

// DividendsBound returns the most that any policy can pay with ruin at most each
// of maxRuin, to 1e-3. The problem has no dividend rule.
func DividendsBound(ctx context.Context, engine Engine, s *problem.Problem, maxRuin []float64) (bounds []float64, err error) {
	r, err := boundRefinement(engine, s, len(maxRuin))
	if err != nil {
		return nil, err
	}
	for {
		st, err := r.next()
		if err != nil {
			return nil, err
		}
		atPoints := make([][]float64, len(maxRuin))
		for _, p := range st.points {
			found, err := engine.DividendsBound(ctx, p.problem, maxRuin, st.origin/st.step, boundAccuracy)
			if err != nil {
				return nil, r.failure(err)
			}
			for i, bound := range found {
				atPoints[i] = append(atPoints[i], bound*st.step)
			}
		}
		next := sample{ripple: st.ripple}
		for _, values := range atPoints {
			value, roughness := st.interpolate(values, true)
			next.values, next.roughness = append(next.values, value), append(next.roughness, roughness)
		}
		r.samples.add(next)
		bounds, worst := make([]float64, len(maxRuin)), 0.0
		for i := range bounds {
			var doubt float64
			bounds[i], doubt = r.estimate(i, true)
			if doubt > 0 && !math.IsInf(doubt, 1) {
				doubt /= math.Abs(bounds[i])
			}
			worst = max(worst, doubt)
		}
		if r.accept(worst, "it") {
			return bounds, nil
		}
	}
}

// EstimateBound returns the likely cost of so many bounds.
func EstimateBound(engine Engine, s *problem.Problem, levels int) (model.Cost, error) {
	r, err := boundRefinement(engine, s, levels)
	if err != nil {
		return model.Cost{}, err
	}
	return r.typicalCost(boundEstimator(engine, levels))
}

func boundRefinement(engine Engine, s *problem.Problem, levels int) (*refinement, error) {
	p, err := newUnrounded(s)
	if err != nil {
		return nil, err
	}
	p.wanted = []float64{s.Surplus}
	return newRefinement(p, boundTolerance, boundNodes, operations(boundEstimator(engine, levels))), nil
}

func boundEstimator(engine Engine, levels int) func(*stencil) (model.Cost, error) {
	return func(st *stencil) (model.Cost, error) {
		cost, err := engine.EstimateBound(st.points[0].problem, levels)
		cost.Operations *= float64(len(st.points))
		return cost, err
	}
}
