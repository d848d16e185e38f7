package optimize

import (
	"cmp"
	"math"
	"slices"
)

// A key that takes every number in a range has too many positions to step
// through. It slides to the constraint by the secant rule, and a simplex moves
// the other such keys, with a slide at each of its vertices.

const (
	coarseSteps = 256  // in a real range: the first step of a slide
	smallGain   = 1e-7 // the share of the objective that is not worth another round
)

func (s *search) realDims() []int {
	return slices.DeleteFunc(s.movingDims(), func(d int) bool { return !s.spec.Over[d].Real })
}

// crossing returns the position to try next on a line, if the best trial is
// feasible and that at an end of its bracket has too much ruin.
func (g *goal) crossing(best *trial, dim int, ends ...int) (int, bool) {
	for _, end := range ends {
		if g.infeasibility(best) > 0 || end < 0 || end >= g.sizes[dim] {
			continue
		}
		t, at := g.known[best.point.with(dim, end)], best.point.at(dim)
		if t == nil || !t.done || t.result.Err != nil || t.mostRuin <= g.maxRuin {
			continue
		}
		way, gap := cmp.Compare(end, at), max(end-at, at-end)
		if gap == 1 {
			return at - way, true
		}
		target := g.maxRuin * (1 - best.precision/4)
		share := math.Log(target/best.mostRuin) / math.Log(t.mostRuin/best.mostRuin) // ruin falls about exponentially
		if best.mostRuin == 0 {
			share = target / t.mostRuin
		}
		return at + way*max(1, min(gap-1, int(float64(gap)*share))), true
	}
	return 0, false
}

// refine improves on the best point by moving its real keys together.
func (g *goal) refine(wait waiter) {
	dims := g.realDims()
	for round, idle := 0, 0; len(dims) > 1 && g.best != nil && idle < len(dims) && round < 4*len(dims); round++ {
		before, slide := g.best, dims[round%len(dims)]
		others := slices.DeleteFunc(slices.Clone(dims), func(d int) bool { return d == slide })
		run := simplexRun{dims: others, evaluations: 2 * stepsPerKey * len(others), size: 0.05 / float64(1+idle*4), tolerance: smallGain}
		g.simplex(g.best.point, run, func(p point) *trial { return g.slide(wait, p.with(slide, g.best.point.at(slide)), slide) })
		if idle++; math.Abs(g.penalised(before)-g.penalised(g.best)) > smallGain*min(1, math.Abs(g.penalised(before))) {
			idle = 0
		}
	}
}
