package optimize

// This file says which keys can slide, and which points are one move apart.

import (
	"cmp"
	"slices"
)

// slidingDims returns the keys that can slide, starting with the key that has the most values.
func (s *search) slidingDims() []int {
	dims := slices.DeleteFunc(s.movingDims(), func(d int) bool { return !s.spec.Over[d].Numeric() })
	slices.SortStableFunc(dims, func(a, b int) int { return cmp.Compare(s.sizes[b], s.sizes[a]) })
	if len(dims) == 0 {
		return []int{0} // no numeric key moves, so any key will do to name the lines
	}
	return dims
}

// isShort reports whether every value of a key counts as a neighbour of every other value. That is so if the key
// has few values, or if its values are not numbers.
func (s *search) isShort(dim int) bool {
	const short = 12
	return s.sizes[dim] <= short || !s.spec.Over[dim].Numeric()
}

// neighbours returns points that differ from p in one key other than slide. For a key with few values it takes
// every value. For a key with many values it takes the values near p, and ever fewer values further off. Real keys
// are left to refine.
func (g *goal) neighbours(p point, slide int) []point {
	const near = 6 // every position within this many steps is a neighbour
	var found []point
	for d, size := range g.sizes {
		if d == slide || g.spec.Over[d].Real {
			continue
		}
		every := g.isShort(d)
		for step := 1; step < size; step++ {
			for _, i := range []int{p.at(d) - step, p.at(d) + step} {
				found = append(found, g.moved(p, d, max(0, min(i, size-1))))
			}
			if !every && step >= near {
				step += step / 2
			}
		}
	}
	return found
}

// moved returns p with one key at position i. That can make the point invalid, as when one threshold passes the
// next. The next key in the direction of the move then moves by the same number of steps.
func (s *search) moved(p point, dim, i int) point {
	alone, step := p.with(dim, i), i-p.at(dim)
	next := dim + cmp.Compare(step, 0)
	if next < 0 || next >= p.dims() || s.isShort(dim) || s.sizes[next] != s.sizes[dim] || s.known[alone] != nil || s.valid(alone) {
		return alone
	}
	return alone.with(next, max(0, min(p.at(next)+step, s.sizes[next]-1)))
}
