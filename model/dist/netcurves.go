package dist

// This file has the curves that a treaty makes from the curve of a gross claim. See net.go for the formula.

import (
	"math"
	"math/rand/v2"
	"slices"
)

// scaled is the distribution of a positive factor times the gross claim.
type scaled struct {
	gross  curve
	factor float64
}

func (s scaled) tails(x float64) (below, above float64) { return s.gross.tails(x / s.factor) }

func (s scaled) density(x float64) float64 { return densityOf(s.gross, x/s.factor) / s.factor }

func (s scaled) draw(rng *rand.Rand) float64 { return s.factor * s.gross.draw(rng) }

func (s scaled) outline() outline {
	return outlineOf(s.gross).mapped(func(x float64) float64 { return s.factor * x })
}

// outsideLayer is what a layer leaves of a claim, given that the claim does not end within it.
type outsideLayer struct {
	gross            curve
	retention, cover float64

	under, aboveRetention float64 // P(X <= retention) and P(X > retention)
	belowTop, over        float64 // P(X <= retention + cover) and P(X > retention + cover)
}

func (o outsideLayer) tails(x float64) (below, above float64) {
	if x < o.retention {
		below, above = o.gross.tails(x)
		above = max(betweenTails(o.under-below, above-o.aboveRetention, o.under < above), 0) + o.over
	} else {
		below, above = o.gross.tails(x + o.cover)
		below = max(betweenTails(below-o.belowTop, o.over-above, below < o.over), 0) + o.under
	}
	return below / (o.under + o.over), above / (o.under + o.over)
}

// betweenTails returns the probability of an interval, which the caller has computed both as a difference of lower
// tails and as a difference of upper tails. It picks the difference of the smaller tails, which keeps more digits.
func betweenTails(ofLower, ofUpper float64, lowerAreSmaller bool) float64 {
	if lowerAreSmaller {
		return ofLower
	}
	return ofUpper
}

func (o outsideLayer) density(x float64) float64 {
	if x >= o.retention {
		x += o.cover
	}
	return densityOf(o.gross, x) / (o.under + o.over)
}

func (o outsideLayer) draw(rng *rand.Rand) float64 {
	for range mostRejections {
		if x := o.gross.draw(rng); x <= o.retention {
			return x
		} else if x > o.retention+o.cover {
			return x - o.cover
		}
	}
	return math.NaN()
}

func (o outsideLayer) outline() outline {
	gross := outlineOf(o.gross)
	net := gross.mapped(Treaty{Retention: o.retention, Cover: o.cover}.kept)
	net.kinks = append(net.kinks, o.retention)
	slices.Sort(net.kinks)
	net.powerFrom = gross.powerFrom + powerDominance*(o.retention+o.cover)
	return net
}
