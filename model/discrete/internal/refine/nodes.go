package refine

import "math"

// node is a lattice point at which a value is found, to interpolate between.
type node struct {
	at     float64
	weight float64
	// roughness is its weight in the third difference of the nearest four, which
	// is small where the value is smooth, and about half of any jump among them.
	roughness float64
}

// interval is the lattice points from lo to hi, over which a value is smooth.
type interval struct{ lo, hi float64 }

var unbounded = interval{math.Inf(-1), math.Inf(1)}

func (i interval) from(lo float64) interval { return interval{max(i.lo, lo), i.hi} }

func (i interval) upTo(hi float64) interval { return interval{i.lo, min(i.hi, hi)} }

// beside keeps the points on the same side of a jump as x. The jump's own point is above it.
func (i interval) beside(jump, x float64) interval {
	if x >= jump {
		return i.from(jump)
	}
	return i.upTo(jump - 1)
}

// between does so for jumps at every multiple of a period, unless that is 0.
func (i interval) between(period, x float64) interval {
	if period == 0 {
		return i
	}
	below := period * math.Floor(x/period)
	return i.from(below).upTo(below + period - 1)
}

// nodesAround returns up to n points of an interval near x, with the weights of
// Lagrange's interpolation. If x is a lattice point, it needs only that.
func nodesAround(x float64, within interval, n int) []node {
	if x == math.Trunc(x) {
		return []node{{at: x, weight: 1}}
	}
	return probeAround(x, within, n)
}

// probeAround is nodesAround that takes several points even so, for their roughness.
func probeAround(x float64, within interval, n int) []node {
	n = int(max(min(float64(n), within.hi-within.lo+1), 0))
	first := max(min(math.Floor(x-float64(n)/2+1), within.hi-float64(n-1)), within.lo)
	nodes := make([]node, n)
	for i := range nodes {
		nodes[i] = node{at: first + float64(i), weight: 1}
		for j := range nodes {
			if j != i {
				nodes[i].weight *= (x - first - float64(j)) / float64(i-j)
			}
		}
	}
	if n >= 4 {
		nearest := int(min(max(math.Floor(x)-1-first, 0), float64(n-4)))
		for i, weight := range []float64{-1, 3, -3, 1} {
			nodes[nearest+i].roughness = weight
		}
	}
	return nodes
}

// splineAround shares x among three points by the quadratic B-spline. That keeps
// its mean and adds a variance of 1/4 wherever x lies, so the error is the same
// multiple of the squared step on every lattice, and extrapolation removes it.
func splineAround(x float64) []node {
	centre := math.Round(x)
	d := x - centre
	return []node{
		{at: centre - 1, weight: (0.5 - d) * (0.5 - d) / 2},
		{at: centre, weight: 0.75 - d*d},
		{at: centre + 1, weight: (0.5 + d) * (0.5 + d) / 2},
	}
}
