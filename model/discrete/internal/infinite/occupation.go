package infinite

// This file solves the transposed system, which gives a whole distribution at ruin from one solution.
//
// Let e be the discounted probability that each watched state is the first to be visited. The expected discounted
// number of visits y to each watched state, known as the occupation measure, solves
//
//	y = e + y K.
//
// Every discounted quantity at ruin is then a sum over y.

import (
	"context"
	"math"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// Occupation finds the discounted visits to the watched states under higher and higher cuts. It passes them to
// accept each time, and stops when accept returns true. The argument first is the vector e. Paths that pass the
// cut are left out, so no number of visits is too high.
func (s Solver) Occupation(ctx context.Context, of *problem.Problem, discount float64, first []rule.Visits, accept func([]rule.Visits) bool) error {
	sys, err := s.newSystem(measure.MeanAndRuin(), of)
	if err != nil {
		return err
	}
	for margin := sys.firstMargin(); sys.canRaiseCut(margin); margin *= 2 {
		if err := sys.cutAt(ctx, margin, false); err != nil {
			return err
		}
		factors := sys.chain.factor(ctx, complex(-math.Log(discount), 0))
		sys.operations = factors.operations
		if accept(sys.chain.occupation(factors, first)) || !sys.isCut() {
			return nil
		}
	}
	return failure.NoConvergence("the levels above %d steps of unit still matter, and a longer lattice would take too long; "+
		"lower distribution.discount, or give distribution.until", sys.chain.cut)
}

// occupation solves y = e + y K under the present cut.
func (c *censored) occupation(factors *gthSolver, first []rule.Visits) []rule.Visits {
	phases := c.Arrivals.Regenerative
	y := make([]float64, len(c.cells)*phases)
	for _, v := range first {
		if cell := c.cellOf(v.Counter, v.Level); cell != aboveCutoff {
			y[cell*phases+v.Phase] += v.Number
		}
	}
	factors.solveTransposed(y)
	all := make([]rule.Visits, len(y))
	for i, number := range y {
		at := c.cells[i/phases]
		all[i] = rule.Visits{Counter: at.counter, Level: at.level, Phase: i % phases, Number: number}
	}
	return all
}
