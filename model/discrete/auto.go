package discrete

import (
	"context"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/refine"
	"github.com/finetti/finetti/model/internal/problem"
)

// onLattice lets the package refine, which implements unit = "auto", solve problems on a lattice with the engine.
type onLattice struct{ engine *Engine }

var _ refine.Engine = onLattice{}

func (l onLattice) Solve(ctx context.Context, problems []*problem.Problem, measures []model.Measure, accuracy float64) []model.Result {
	results := make([]model.Result, len(problems))
	var all group
	for i, p := range problems {
		all.add(p, &results[i])
	}
	l.engine.solve(ctx, all, measures, max(accuracy, measure.FullAccuracy))
	return results
}

func (l onLattice) Estimate(p *problem.Problem, measures []model.Measure) (model.Cost, error) {
	return l.engine.estimate(p, measures)
}

func (l onLattice) Distribution(ctx context.Context, p *problem.Problem, d model.Distribution, emit func(model.Mass) error) error {
	return l.engine.tabulate(ctx, p, d, emit)
}

func (l onLattice) DividendsBound(ctx context.Context, p *problem.Problem, maxRuin []float64, omitted, accuracy float64) ([]float64, error) {
	return l.engine.bound(ctx, p, maxRuin, omitted, accuracy)
}

func (l onLattice) EstimateBound(p *problem.Problem, count int) (model.Cost, error) {
	const passes = 6 // the usual number of passes for each q, at the accuracy that the refinement asks for
	return l.engine.estimateBound(p, passes*count)
}

func (l onLattice) Pass(p *problem.Problem) *backward.Pass { return l.engine.solver(p).pass }
