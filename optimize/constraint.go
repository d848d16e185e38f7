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
// key has its turn at sliding. line.go has the line search.

import (
	"maps"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study/grid"
)

// patience is the number of lines in a row whose neighbours may bring no gain before
// the search gives up on a sliding key.
const patience = 3

// pointsPerLine is about the number of points that one line search tries. If the allowance of points covers every
// line at that rate, all the lines are searched.
const pointsPerLine = 4

// followConstraint improves on the points at which the simplex runs ended. Once it has asked for its allowance of
// points, it goes on only while it keeps improving.
func (g *goal) followConstraint(wait waiter, ends []*trial, allowance int) {
	if g.best == nil {
		return
	}
	slides := g.slidingDims()
	hasAllowance := func() bool { return len(g.asked) < allowance }
	if count := grid.Product(g.sizes) / float64(g.sizes[slides[0]]); count*pointsPerLine <= float64(allowance) {
		all := g.newLines(wait, slides[0])
		all.search(ends, func(int) bool { return true })
		all.survey()
		all.scanBest(hasAllowance)
		return
	}
	idle := 0 // the sliding keys that have had a turn since the best point was found
	for turn := 0; idle < len(slides) && (turn == 0 || hasAllowance()); turn++ {
		before := g.best
		g.newLines(wait, slides[turn%len(slides)]).search(ends, func(idle int) bool { return idle < patience && hasAllowance() })
		ends = nil
		idle++
		// Real keys can go on gaining a little for ever, so after two turns for each key a gain no longer prolongs
		// the search.
		if g.best != before && (g.spec.Finite() || turn < 2*len(slides)) {
			idle = 1
		}
	}
}

// lines is the best-first search among the lines of one sliding key.
type lines struct {
	*goal
	wait  waiter
	dim   int
	found map[point]*trial // the best point of each line that was searched, indexed by the line's first point
	open  []*trial         // the best points of the lines whose neighbours are untried, best first
}

func (g *goal) newLines(wait waiter, dim int) *lines {
	return &lines{goal: g, wait: wait, dim: dim, found: map[point]*trial{}}
}

// search searches the lines through the seeds, and then the neighbouring lines of the best line that is still
// open. It goes on for as long as the best point improves. After that goesOn decides, given the number of lines in
// a row whose neighbours have brought no gain.
func (ls *lines) search(seeds []*trial, goesOn func(idle int) bool) {
	seeds = slices.DeleteFunc(append(seeds, ls.best), func(t *trial) bool { return t == nil })
	slices.SortStableFunc(seeds, ls.compare)
	var starts []point
	for _, t := range seeds {
		starts = append(starts, t.point)
	}
	ls.visit(starts, false)
	for idle := 0; len(ls.open) > 0 && (idle == 0 || goesOn(idle)); {
		before := ls.best
		from := ls.open[0]
		ls.open = ls.open[1:]
		ls.visit(ls.neighbours(from.point, ls.dim), from == ls.best)
		if ls.best == before && idle == 0 {
			ls.scan(ls.best)
		}
		idle++
		if ls.best != before {
			idle = 0
		}
	}
}

// visit searches the line through each start. It passes over a line that has been searched already, unless again
// is set and the start is better than the point that was found there. That can happen because a line can have
// several local optima.
func (ls *lines) visit(starts []point, again bool) {
	listed := map[point]bool{}
	starts = slices.DeleteFunc(starts, func(p point) bool {
		line := p.with(ls.dim, 0)
		_, isSearched := ls.found[line]
		isListed := listed[line]
		listed[line] = true
		return isListed || isSearched && !again
	})
	ends := make([]*trial, len(starts))
	together(ls.wait, len(starts), func(i int, wait waiter) {
		known, isSearched := ls.found[starts[i].with(ls.dim, 0)]
		if !isSearched || ls.better(ls.try(wait, starts[i]), known) {
			ends[i] = ls.slide(wait, starts[i], ls.dim)
		}
	})
	for i, end := range ends {
		ls.keep(starts[i], end)
	}
}

// keep records end as the best point of p's line, unless a better point is known. The end may be nil.
func (ls *lines) keep(p point, end *trial) {
	line := p.with(ls.dim, 0)
	known := ls.found[line]
	ls.found[line] = known // the line now counts as searched, even if it has no end
	if ls.better(end, known) {
		ls.found[line] = end
		ls.open = append(ls.open, end)
		slices.SortStableFunc(ls.open, ls.compare)
	}
}

// scan tries the positions around a point on its line. The surplus moves by
// whole premiums, so the objective can be saw-toothed in a threshold, and a line
// search stops at the nearest local optimum.
func (ls *lines) scan(from *trial) {
	const reach = 8 // the positions that are tried on each side
	if ls.spec.Over[ls.dim].Real {
		return
	}
	first := max(from.point.at(ls.dim)-reach, 0)
	last := min(from.point.at(ls.dim)+reach, ls.sizes[ls.dim]-1)
	first = ls.firstNotRuledOut(from.point, ls.dim, first, last)
	ls.tryAlong(from, last-first+1, func(i int) int { return first + i })
}

// survey tries points spread along the whole of the best line. These points give the report its frontier away from
// q, and can reveal an optimum that the line search has missed.
func (ls *lines) survey() {
	const points = 12
	size := ls.sizes[ls.dim]
	ls.tryAlong(ls.best, points, func(i int) int { return (2*i + 1) * size / (2 * points) })
}

// tryAlong tries n positions on a trial's line. If any position beats the trial, it searches the line again from
// the best of them.
func (ls *lines) tryAlong(from *trial, n int, position func(i int) int) {
	best := from
	together(ls.wait, n, func(i int, wait waiter) {
		if t := ls.try(wait, from.point.with(ls.dim, position(i))); ls.better(t, best) {
			best = t
		}
	})
	if best != from {
		ls.keep(from.point, ls.slide(ls.wait, best.point, ls.dim))
	}
}

// scanBest scans the lines from the best down, for as long as goesOn allows.
func (ls *lines) scanBest(goesOn func() bool) {
	ends := slices.DeleteFunc(slices.Collect(maps.Values(ls.found)), func(t *trial) bool { return t == nil || t.result.Err != nil })
	slices.SortFunc(ends, ls.compare)
	for _, end := range ends {
		if !goesOn() {
			return
		}
		ls.scan(end)
	}
}
