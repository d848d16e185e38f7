package optimize

// A key that takes every number in a range has too many positions to step through. Its
// line search finds the constraint by the secant rule on the logarithm of ruin, which is
// nearly linear in a level of surplus (the Cramér-Lundberg approximation). Between a
// feasible x with ruin ψ and an infeasible x' with ruin ψ', it tries
//
//	x + (x' - x) log(q / ψ) / log(ψ' / ψ).
//
// A simplex then moves the other real keys, with such a line search at each vertex.

import (
	"cmp"
	"math"
	"slices"
)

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
		t := g.known[best.point.with(dim, end)]
		if t == nil || !t.done || t.result.Err != nil || t.upperRuin <= g.maxRuin {
			continue
		}
		at := best.point.at(dim)
		direction := cmp.Compare(end, at)
		gap := direction * (end - at)
		if gap == 1 { // the constraint is found, so close the bracket's other side
			return at - direction, true
		}
		target := g.maxRuin * (1 - best.precision/4)
		share := math.Log(target/best.upperRuin) / math.Log(t.upperRuin/best.upperRuin)
		if best.upperRuin == 0 {
			share = target / t.upperRuin
		}
		return at + direction*max(1, min(gap-1, int(float64(gap)*share))), true
	}
	return 0, false
}

// refine improves on the best point by moving its real keys together.
func (g *goal) refine(wait waiter) {
	dims := g.realDims()
	if len(dims) < 2 || g.best == nil {
		return
	}
	idle := 0 // rounds since the last gain
	for round := 0; idle < len(dims) && round < 4*len(dims); round++ {
		before := g.penalised(g.best)
		slide := dims[round%len(dims)]
		others := slices.DeleteFunc(slices.Clone(dims), func(d int) bool { return d == slide })
		run := simplexRun{dims: others, evaluations: 2 * stepsPerKey * len(others), size: 0.05 / float64(1+idle*4), tolerance: smallGain}
		g.simplex(g.best.point, run, func(p point) *trial { return g.slide(wait, p.with(slide, g.best.point.at(slide)), slide) })
		idle++
		if math.Abs(before-g.penalised(g.best)) > smallGain*min(1, math.Abs(before)) {
			idle = 0
		}
	}
}
