package discrete

import (
	"context"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

// onLattice is the engine as the refinement for unit = "auto" uses it.
type onLattice struct{ *Engine }

var _ refine.Engine = onLattice{}

func (e onLattice) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure, accuracy float64) []model.Result {
	return e.solve(ctx, scenarios, measures, max(accuracy, fullAccuracy))
}

func (e onLattice) DividendsBound(ctx context.Context, s model.Scenario, maxRuin []float64, origin, accuracy float64) ([]float64, error) {
	return e.bound(ctx, s.WithDefaults(), maxRuin, origin, accuracy)
}

func (e onLattice) EstimateBound(s model.Scenario, levels int) (model.Cost, error) {
	const passes = 6 // for each level, at the accuracy that it asks for
	return e.estimateBound(s.WithDefaults(), passes*levels)
}
