package optimize

// A search with many keys has many local optima, and needs many starts. So each start gets only a quick descent,
// and the search in constraint.go goes on from the best point that the descents find.
//
// A descent tries each neighbour of its best point once, and searches only the lines of the most promising
// neighbours. Near the constraint, the objective trades against log ruin at some shadow price λ. So the best
// objective on the line through a point with ruin ψ is about the Lagrangian
//
//	objective + λ log(q / ψ).

import (
	"cmp"
	"math"
	"slices"
)

// noKey, as the key that a descent holds fixed, lets the descent move every key.
const noKey = -1

// branch tries each single step in the keys that have few values. It holds the key at its new value and descends
// in the other keys, because such a step is often a gain only if several other keys move with it.
func (g *goal) branch(wait waiter, allowance int) {
	type step struct{ dim, to int }
	var before *trial
	for g.best != before && len(g.asked) < allowance {
		before = g.best
		var steps []step
		for _, dim := range slices.DeleteFunc(g.movingDims(), func(dim int) bool { return !g.isShort(dim) }) {
			at := before.point.at(dim)
			for to := range g.sizes[dim] {
				if to == at-1 || to == at+1 || to != at && !g.spec.Over[dim].Numeric() {
					steps = append(steps, step{dim, to})
				}
			}
		}
		together(wait, len(steps), func(i int, wait waiter) {
			g.descendFrom(wait, before.point.with(steps[i].dim, steps[i].to), allowance/len(steps), steps[i].dim)
		})
	}
}

// descendFrom makes a descent from start, taking no account of the best point so far.
func (g *goal) descendFrom(wait waiter, start point, allowance, held int) {
	g.apart(func(own *goal) {
		own.try(wait, start)
		own.descend(wait, allowance, held)
	})
}

// descend improves on the best point by sliding, in turn, the keys that have the most values. It ends when none of
// those keys brings a gain, or when the allowance is spent. The key held does not move.
func (g *goal) descend(wait waiter, allowance, held int) {
	const longest = 3 // the number of keys that take turns at sliding
	slides := slices.DeleteFunc(g.slidingDims(), func(dim int) bool { return dim == held })
	slides = slides[:min(len(slides), longest)]
	idle := 0 // the turns since the last gain
	for turn := 0; g.best != nil && idle < len(slides) && len(g.asked) < allowance; turn++ {
		before, dim := g.best, slides[turn%len(slides)]
		g.slide(wait, before.point, dim)
		promising := g.mostPromising(wait, dim, held)
		together(wait, len(promising), func(i int, wait waiter) { g.slide(wait, promising[i].point, dim) })
		idle++
		if g.best != before {
			idle = 0
		}
	}
}

// mostPromising returns the few neighbours of the best point whose lines have the best Lagrangian.
func (g *goal) mostPromising(wait waiter, dim, held int) []*trial {
	const few = 5
	from := g.best.point
	price := g.price(wait, from, dim)
	points := g.neighbours(from, dim)
	slices.Sort(points)
	points = slices.DeleteFunc(slices.Compact(points), func(p point) bool { return p == from || held != noKey && p.at(held) != from.at(held) })
	trials := make([]*trial, len(points))
	together(wait, len(points), func(i int, wait waiter) { trials[i] = g.try(wait, points[i]) })
	trials = slices.DeleteFunc(trials, func(t *trial) bool { return t == nil || t.result.Err != nil })
	slices.SortStableFunc(trials, func(a, b *trial) int {
		if price == 0 || a.violation != b.violation {
			return g.compare(a, b)
		}
		return cmp.Compare(a.cost+price*math.Log(a.upperRuin), b.cost+price*math.Log(b.upperRuin))
	})
	return trials[:min(few, len(trials))]
}

// price estimates λ along p's line by a central difference. It returns 0 if more ruin buys nothing there.
func (g *goal) price(wait waiter, p point, dim int) float64 {
	// The difference reaches 1/spans of the range to each side, which is wide enough to even out any saw teeth.
	const spans = 64
	reach := max(1, g.sizes[dim]/spans)
	ends := make([]*trial, 2)
	together(wait, 2, func(i int, wait waiter) {
		at := max(0, min(p.at(dim)+(2*i-1)*reach, g.sizes[dim]-1))
		ends[i] = cmp.Or(g.try(wait, p.with(dim, at)), g.known[p])
	})
	a, b := ends[0], ends[1]
	if a == nil || b == nil || a.result.Err != nil || b.result.Err != nil {
		return 0
	}
	if price := (a.cost - b.cost) / math.Log(b.upperRuin/a.upperRuin); price > 0 && !math.IsInf(price, 1) {
		return price
	}
	return 0
}
