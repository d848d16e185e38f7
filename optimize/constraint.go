package optimize

// The optimum lies on the constraint, where a step in any one key is either infeasible
// or worse, so a simplex stalls there. This stage searches along the constraint instead.
//
// Call the points that differ only in one key, the sliding key, a line. A line search
// finds the best point of a line, which is usually where it meets the constraint:
//
//	F(other keys) = the best objective over the sliding key, with ruin <= q.
//
// A best-first search then changes the other keys one at a time to improve F. Each numeric
// key has its turn at sliding. The line search brackets its optimum with steps that double,
// and then bisects, as in J. L. Bentley and A. C.-C. Yao, "An almost optimal algorithm for
// unbounded searching", Information Processing Letters 5(3), 1976, 82-87.

import (
	"cmp"
	"slices"
)

// patience is the number of lines whose neighbours may all be no better before
// the search gives up on one sliding key.
const patience = 3

// followConstraint improves on the ends of the simplex runs. Once it has asked
// for its allowance of points, it goes on only while it keeps improving.
func (g *goal) followConstraint(wait waiter, ends []*trial, allowance int) {
	slides := g.slidingDims()
	idle := 0 // the sliding keys that have had a turn since the best point was found
	for turn := 0; idle < len(slides) && g.best != nil; turn++ {
		if turn > 0 && len(g.asked) >= allowance {
			return
		}
		before := g.best
		g.searchLines(wait, slides[turn%len(slides)], append(ends, g.best), allowance)
		ends = nil
		idle++
		// Real keys can go on gaining a little for ever, so they get two turns each.
		if g.best != before && (g.spec.Finite() || turn < 2*len(slides)) {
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

// searchLines is the best-first search among the lines of one sliding key.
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
	idle := 0 // the lines expanded since the last improvement
	for idle < patience && len(open) > 0 && (idle == 0 || len(g.asked) < allowance) {
		before := g.best
		from := open[0]
		open = open[1:]
		visit(g.neighbours(from.point, slide))
		if g.best == before && idle == 0 && !g.spec.Over[slide].Real {
			g.scan(wait, slide)
			if g.best != before {
				open = append([]*trial{g.best}, open...)
			}
		}
		idle++
		if g.best != before {
			idle = 0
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
		if d == slide || g.spec.Over[d].Real {
			continue
		}
		every := size <= short || !g.spec.Over[d].Numeric()
		for step := 1; step < size; step++ {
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

// bracket is the state of a line search.
type bracket struct {
	best   *trial
	at     int // the position of best
	lo, hi int // the nearest positions known to be worse, or just outside the range
}

// probe tries a position within the bracket, narrows it, and reports whether the
// position is the best so far.
func (g *goal) probe(wait waiter, b *bracket, line point, dim, i int) bool {
	t := g.try(wait, line.with(dim, i))
	improved := g.better(t, b.best)
	switch {
	case improved && i > b.at:
		b.lo = b.at
	case improved:
		b.hi = b.at
	case i > b.at:
		b.hi = i
	default:
		b.lo = i
	}
	if improved {
		b.best, b.at = t, i
	}
	return improved
}

// slide is the line search. It returns a point of p's line that is better than both
// its neighbours.
func (g *goal) slide(wait waiter, p point, dim int) *trial {
	b := bracket{best: g.try(wait, p), at: p.at(dim), lo: -1, hi: g.sizes[dim]}
	probe := func(i int) bool { return g.probe(wait, &b, p, dim, i) }
	isReal := g.spec.Over[dim].Real
	firstStep := 1
	if isReal {
		firstStep = g.sizes[dim] / coarseSteps
	}

	// Go up while that improves. If the first step does not, go down.
	for step := firstStep; b.at < b.hi-1; step *= 2 {
		improved := probe(min(b.at+step, b.hi-1))
		if !improved {
			break
		}
	}
	wentUp := b.at != p.at(dim)
	for step := firstStep; !wentUp && b.at > b.lo+1; step *= 2 {
		improved := probe(max(b.at-step, b.lo+1))
		if !improved {
			break
		}
	}

	const secantSteps = 12 // after which bisection is surer
	for turn := 0; b.hi-b.lo > 2 && (b.best != nil || !isReal); turn++ {
		crossing, binding := g.crossing(b.best, dim, b.lo, b.hi)
		switch {
		case isReal && g.narrowEnough(b.best, b.hi-b.lo, binding):
			return b.best
		case isReal && binding && turn < secantSteps:
			probe(crossing)
		case b.hi-b.at > b.at-b.lo:
			probe((b.at + b.hi) / 2)
		default:
			probe((b.lo + b.at + 1) / 2)
		}
	}
	return b.best
}

// scan tries the positions around the best point on its line. The surplus moves by
// whole premiums, so the objective can be saw-toothed in a threshold, and a line
// search stops at the nearest local optimum.
func (g *goal) scan(wait waiter, dim int) {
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
}
