package optimize

// A key that takes every number in a range has too many positions to step through. A simplex
// moves such keys together, with a line search along one of them at each vertex.
//
// Along the constraint the objective is flat at its optimum, so an error e in the objective leaves the keys
// uncertain by about √e. A line search that ends a millionth of its range short of the constraint therefore finds
// the keys to three digits. The last stage takes steps a million times finer, and finds them to about six.

import (
	"math"
	"slices"
)

// These are the settings of the simplex in whole steps and in fine steps. A gain of less than the
// tolerance, as a share of the objective, is not worth another round.
var (
	wholeStepRun = simplexRun{size: 0.05, tolerance: 1e-7, patience: 4}
	fineStepRun  = simplexRun{size: 1e-3, tolerance: 1e-12, patience: 8}
)

func (s *search) realDims() []int {
	return slices.DeleteFunc(s.movingDims(), func(d int) bool { return !s.spec.Over[d].Real })
}

// refine improves on the best point by moving its real keys together.
func (g *goal) refine(wait waiter, settings simplexRun) {
	const (
		roundsPerKey = 4 // the most turns that each key has at sliding
		shrinking    = 4 // after n rounds without a gain, the first simplex is 1 + n × shrinking times smaller
	)
	dims := g.realDims()
	if len(dims) < 2 || g.best == nil {
		return
	}
	idle := 0 // rounds since the last gain
	for round := 0; idle < len(dims) && round < roundsPerKey*len(dims); round++ {
		before := g.penalised(g.best)
		slide := dims[round%len(dims)]
		run := settings
		run.dims = slices.DeleteFunc(slices.Clone(dims), func(d int) bool { return d == slide })
		run.evaluations = 2 * stepsPerKey * len(run.dims)
		run.size /= float64(1 + idle*shrinking)
		along := g.ruler(slide)
		g.simplex(g.best.point, run, func(p point) *trial { return g.slide(wait, along.moved(p, along.position(g.best.point)), slide) })
		idle++
		if math.Abs(before-g.penalised(g.best)) > run.tolerance*min(1, math.Abs(before)) {
			idle = 0
		}
	}
}

// sharpen improves on the best point in fine steps, if that point is feasible and its values are exact.
func (g *goal) sharpen(wait waiter) {
	if g.infeasibility(g.best) > 0 || g.best.precision > 0 {
		return
	}
	g.isFine = true
	for _, dim := range g.realDims() {
		g.slide(wait, g.best.point, dim)
	}
	g.refine(wait, fineStepRun)
}
