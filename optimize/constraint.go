package optimize

import (
	"cmp"
	"slices"
)

// The optimum lies on the constraint, where a step in any one key is either
// infeasible or worse, so a simplex stalls there. This search changes one key
// and then slides another until it meets the constraint again.

// patience is the number of lines whose neighbours may all be no better before
// the search gives up on one sliding key.
const patience = 3

// followConstraint improves on the ends of the simplex runs. Once it has asked
// for its allowance of points, it goes on only while it keeps improving.
func (g *goal) followConstraint(wait waiter, ends []*trial, allowance int) {
	slides := g.slidingDims()
	for turn, idle := 0, 0; idle < len(slides) && g.best != nil; turn++ {
		if turn > 0 && len(g.asked) >= allowance {
			return
		}
		before := g.best
		g.searchLines(wait, slides[turn%len(slides)], append(ends, g.best), allowance)
		if ends, idle = nil, idle+1; g.best != before && (g.spec.Finite() || turn < 2*len(slides)) {
			idle = 1
		}
	}
}

// slidingDims returns the keys that can slide, from the longest.
func (s *search) slidingDims() []int {
	dims := slices.DeleteFunc(s.movingDims(), func(d int) bool { return !s.spec.Over[d].Numeric() })
	slices.SortStableFunc(dims, func(a, b int) int { return cmp.Compare(s.sizes[b], s.sizes[a]) })
	if len(dims) == 0 {
		return []int{0} // only choices move: any key will do to name the lines
	}
	return dims
}

// searchLines is a best-first search among lines: sets of points that differ
// only in the sliding key.
func (g *goal) searchLines(wait waiter, slide int, seeds []*trial, allowance int) {
	visited := map[point]bool{}
	var open []*trial // the best point of each line whose neighbours are untried
	visit := func(starts []point) {
		starts = slices.DeleteFunc(starts, func(p point) bool {
			line := p.with(slide, 0)
			seen := visited[line]
			visited[line] = true
			return seen
		})
		found := make([]*trial, len(starts))
		together(wait, len(starts), func(i int, wait waiter) { found[i] = g.slide(wait, starts[i], slide) })
		open = append(open, slices.DeleteFunc(found, func(t *trial) bool { return t == nil })...)
		slices.SortStableFunc(open, g.compare)
	}
	seeds = slices.DeleteFunc(seeds, func(t *trial) bool { return t == nil })
	slices.SortStableFunc(seeds, g.compare)
	var starts []point
	for _, t := range seeds {
		starts = append(starts, t.point)
	}
	visit(starts)
	for idle := 0; idle < patience && len(open) > 0 && (idle == 0 || len(g.asked) < allowance); idle++ {
		before, from := g.best, open[0]
		open = open[1:]
		visit(g.neighbours(from.point, slide))
		if g.best == before && idle == 0 && !g.spec.Over[slide].Real {
			if t := g.scan(wait, slide); t != before {
				open = append([]*trial{t}, open...)
			}
		}
		if g.best != before {
			idle = -1
		}
	}
}

// neighbours returns points that differ from p in one key other than slide: all
// of a short list, and of a long one those near p and ever fewer further off.
// Real keys are left to refine.
func (g *goal) neighbours(p point, slide int) []point {
	const short = 12
	var found []point
	for d, size := range g.sizes {
		every := size <= short || !g.spec.Over[d].Numeric()
		for step := 1; d != slide && !g.spec.Over[d].Real && step < size; step++ {
			for _, i := range []int{p.at(d) - step, p.at(d) + step} {
				found = append(found, p.with(d, max(0, min(i, size-1))))
			}
			if !every && step >= 4 {
				step += step / 2
			}
		}
	}
	return found
}

// slide returns a point of p's line that is better than both its neighbours. It
// takes steps that double until one is worse, and then narrows that bracket.
func (g *goal) slide(wait waiter, p point, dim int) *trial {
	best, at := g.try(wait, p), p.at(dim)
	lo, hi := -1, g.sizes[dim] // the nearest positions known to be worse
	probe := func(i int) bool {
		t := g.try(wait, p.with(dim, i))
		improved := g.better(t, best)
		switch {
		case improved && i > at:
			best, lo, at = t, at, i
		case improved:
			best, hi, at = t, at, i
		case i > at:
			hi = i
		default:
			lo = i
		}
		return improved
	}
	first, isReal := 1, g.spec.Over[dim].Real
	if isReal {
		first = g.sizes[dim] / coarseSteps
	}
	for step := first; at < hi-1 && probe(min(at+step, hi-1)); {
		step *= 2
	}
	for step := first; at == p.at(dim) || step > first; step *= 2 {
		if at == lo+1 || !probe(max(at-step, lo+1)) {
			break
		}
	}
	const secants = 12 // after which halving is surer
	for turn := 0; hi-lo > 2 && (best != nil || !isReal); turn++ {
		switch i, found := g.crossing(best, dim, lo, hi); {
		case isReal && g.narrowEnough(best, hi-lo, found):
			return best
		case found && isReal && turn < secants:
			probe(i)
		case hi-at > at-lo:
			probe((at + hi) / 2)
		default:
			probe((lo + at + 1) / 2)
		}
	}
	return best
}

// scan looks further along the best point's line, and returns the best point
// then. Levels move by whole premiums, so the objective can be saw-toothed, and
// a slide stops at the nearest tooth.
func (g *goal) scan(wait waiter, dim int) *trial {
	const reach = 8
	from := g.best.point
	together(wait, 2*reach+1, func(i int, wait waiter) {
		if at := from.at(dim) + i - reach; at >= 0 && at < g.sizes[dim] {
			g.try(wait, from.with(dim, at))
		}
	})
	if g.best.point != from {
		g.slide(wait, g.best.point, dim)
	}
	return g.best
}
