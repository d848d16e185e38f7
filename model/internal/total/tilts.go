package total

import (
	"cmp"
	"math"
	"slices"
)

// This file chooses the exponential tilts of a transform. With the cumulant generating function K(θ) = log
// E[exp(θS)], Chernoff's bound is
//
//	P(S >= x) <= exp(K(θ) - θx) for θ > 0,
//
// and the same expression bounds P(S <= x) for θ < 0. Under the tilt θ, the rounding error of the mass at x is in
// proportion to that expression too. So each tilt is a straight line K(θ) - θx in x, and the aim is to pick a few
// lines that stay close to the lower envelope of them all.

// tilt is a value of θ, with its cumulant K(θ).
type tilt struct{ theta, cumulant float64 }

func (t tilt) logBound(x float64) float64 { return t.cumulant - t.theta*x }

// cumulants is a table of candidate tilts, in rising order of θ.
type cumulants []tilt

// These limit the candidate tilts.
const (
	steepest       = 40  // bounds |θ|; at this tilt, neighbouring points differ by more than a float64's precision
	steepestSigned = 1   // bounds |θ| if some weights are negative, since a steep tilt would let those dominate
	greatestPower  = 600 // bounds θx over the points x of a claim, so that exp(θx) cannot overflow
)

// logAllSmall returns the logarithm of the probability that no claim is large, which is K(0).
func logAllSmall(lines []Line) (sum float64) {
	for _, l := range lines {
		sum += l.Count.tilt(math.Log1p(-l.Claim.Large)).logTotal
	}
	return sum
}

func largestClaim(lines []Line) (largest float64) {
	for _, l := range lines {
		largest = max(largest, l.Claim.last())
	}
	return largest
}

// roughMoments returns an estimate of the sum's variance. It also returns the sum over the lines of the mean count
// times the total size of a claim's negative weights.
func roughMoments(lines []Line) (variance, negative float64) {
	for _, l := range lines {
		mean, second, below := 0.0, 0.0, 0.0
		for i, w := range l.Claim.Weights {
			x := float64(l.Claim.First + i)
			mean += w * x
			second += w * x * x
			below -= min(w, 0)
		}
		variance += l.Count.Mean*math.Abs(second) + l.Count.Variance*mean*mean
		negative += l.Count.Mean * below
	}
	return variance, negative
}

// newCumulants tabulates K at 0, and at tilts of either sign that grow geometrically.
func newCumulants(lines []Line) cumulants {
	const ratio = 1.19 // of neighbouring tilts; a smaller ratio gives tighter bounds and takes longer
	variance, negative := roughMoments(lines)
	limit := float64(steepest)
	if negative > 0 {
		limit = steepestSigned
	}
	last := largestClaim(lines) + 1
	gentlest := 0.1 / (1 + last + math.Sqrt(variance))
	table := cumulants{{0, logAllSmall(lines)}}
	for _, sign := range []float64{1, -1} {
		previous := table[0]
		for size := gentlest; size <= limit && sign*size*last < greatestPower; size *= ratio {
			t := tilt{sign * size, negative * math.Pow(size, 6)} // This exceeds what the negative weights take off K.
			for _, l := range lines {
				t.cumulant += l.Count.tilt(math.Log(l.Claim.roughMGF(t.theta))).logTotal
			}
			if math.IsNaN(t.cumulant) || math.IsInf(t.cumulant, 0) {
				break
			}
			table = append(table, t)
			if previous.logBound(crossing(previous, t)) < logImpossible {
				break
			}
			previous = t
		}
	}
	slices.SortFunc(table, func(a, b tilt) int { return cmp.Compare(a.theta, b.theta) })
	return table
}

// logImpossible ends the table: no steeper tilt is needed once the logarithm of the bound has fallen this low.
const logImpossible = -500

// crossing returns the x at which two tilts give the same bound.
func crossing(a, b tilt) float64 { return (b.cumulant - a.cumulant) / (b.theta - a.theta) }

// logBound returns the logarithm of the least of the table's bounds at x.
func (c cumulants) logBound(x float64) float64 {
	best := math.Inf(1)
	for _, t := range c {
		best = min(best, t.logBound(x))
	}
	return best
}

// window is the lattice points from lo up to but not including hi.
type window struct{ lo, hi float64 }

func (w window) width() float64 { return w.hi - w.lo }

// window returns a range of points outside which, by Chernoff's bound, the tilted sum has a probability of at most
// exp(logOutside) on each side.
func (c cumulants) window(under tilt, logOutside float64) window {
	w := window{math.Inf(-1), math.Inf(1)}
	for _, t := range c {
		x := (t.cumulant - under.cumulant - logOutside) / (t.theta - under.theta)
		switch {
		case t.theta > under.theta:
			w.hi = min(w.hi, math.Ceil(x)+1)
		case t.theta < under.theta:
			w.lo = max(w.lo, math.Floor(x))
		}
	}
	return w
}

// choose returns the tilts that a sum needs for the given accuracy. The first is θ = 0, and the rest go outward
// into the upper tail and then into the lower one.
func (c cumulants) choose(a Accuracy, largestClaim float64, windowOf func(tilt) window) []tilt {
	centre := slices.IndexFunc(c, func(t tilt) bool { return t.theta == 0 })
	body := windowOf(c[centre])
	reach := float64(a.Reach)
	widest := 4 * max(reach-body.lo, body.width(), largestClaim)
	chosen := []tilt{c[centre]}
	for _, way := range []int{1, -1} {
		for at := centre; ; {
			// The next tilt is the steepest one that loses at most a.Loss where it takes over from this one, and
			// whose window is not too wide.
			next, needed := at, false
			for i := at + way; i >= 0 && i < len(c); i += way {
				x := crossing(c[at], c[i])
				best := c.logBound(x)
				if i != at+way && c[at].logBound(x)-best > math.Log(a.Loss) {
					break
				}
				if windowOf(c[i]).width() <= widest {
					next = i
				}
			}
			if next != at {
				x := crossing(c[at], c[next])
				inReach := way < 0 && x > body.lo-body.width() || way > 0 && (x < reach || c[at].logBound(reach)-c[next].logBound(reach) > 0)
				needed = inReach && c[at].logBound(x) > math.Log(a.Smallest)
			}
			if !needed {
				break
			}
			at = next
			chosen = append(chosen, c[at])
		}
	}
	return chosen
}
