package total

// The discrete Fourier transform of a compound sum is P(φ), where P is the probability
// generating function of the count and φ the transform of one claim. The package aggregate
// inverts that under exponential tilts, as in R. Grübel and R. Hermesmeier, "Computation of
// compound distributions I: aliasing errors and exponential tilting", ASTIN Bulletin, 1999.
// This file accepts its result only if every probability stands well above the rounding noise.
// Where some do not, as under a lognormal tail, Panjer's recursion may give the points, and the transform the tails.

import (
	"math"

	"github.com/finetti/finetti/model/internal/numeric"
)

// A sum goes by Fourier transform if the polynomial would take this many
// multiply-adds, and every probability above rareTransformed is so many times its noise.
const (
	transformFrom     = 2e8
	transformedDigits = 1e10
	rareTransformed   = 1e-42
)

// sumByTransform returns the sum of claims of some size, whose numbers have the
// chances in counts, on the event that there is a claim. It reports false if that would lose digits, or save nothing.
func sumByTransform(counts []float64, size tabulation) (tabulation, bool) {
	n := len(size.points)
	work := math.Sqrt(float64(len(counts))) * float64(n) * float64(min(n, 4096))
	if work < transformFrom || size.tails[0] > 0.5 {
		return tabulation{}, false
	}
	count := countOf(counts)
	if count.Mean < 10 { // with few claims the sum is too rough, and the polynomial is short
		return tabulation{}, false
	}
	weights := trim(size.points, 0, n)
	claim := Claim{Weights: size.points[:weights.From+len(weights.Values)], Large: size.tails[0]}
	line := Line{Count: count, Claim: claim}
	sum, err := NewSum([]Line{line}, Accuracy{Reach: n, Smallest: rareTransformed, Loss: 30})
	if err != nil {
		return tabulation{}, false
	}
	moments := LineMoments{Count: count, Small: claim.PowerSums(len(size.tails)), Large: numeric.PowersFromBinomial(size.tails, float64(n))}
	t := transformed{sum, MomentsWithLarge([]LineMoments{moments}, float64(n)), int(count.Fewest()) * weights.From}
	if total, ok := t.tabulate(n, len(size.tails), 0); ok {
		return total, true
	}
	// The points just past n may be too noisy for the tails.
	for _, end := range []int{n, n + n/8, n + n/4, n + n/2, 2 * n} {
		if line.PanjerCost(end) > polynomialCost(len(counts), n) {
			break
		}
		if _, willDo := t.tabulate(n, len(size.tails), end); willDo {
			sum.SetFirstMasses(line.ByPanjer(end))
			return t.tabulate(n, len(size.tails), end)
		}
	}
	return tabulation{}, false
}

// transformed is a sum that has been found by transform.
type transformed struct {
	small  *Sum      // where no claim is large
	large  []float64 // the moments where one is
	lowest int       // of the points that it can take
}

// tabulation reports whether the sum keeps its digits, if its points under some end have no noise.
func (t transformed) tabulate(n, orders, exactUnder int) (tabulation, bool) {
	total, tailNoise := newTabulation(n, orders), make([]float64, orders)
	for i, mass := range t.small.Masses {
		x, noise := t.small.First+i, t.small.Noise[i]
		if x < exactUnder {
			noise = 0
		}
		switch {
		case x < t.lowest: // impossible, so its mass is only noise
		case x >= n:
			for j := range total.tails {
				ways := numeric.Choose(float64(x-n), j)
				total.tails[j] += ways * max(mass, 0)
				tailNoise[j] += ways * noise
			}
		case mass < transformedDigits*noise && mass+noise > rareTransformed:
			return tabulation{}, false
		case mass >= Negligible:
			total.points[x] = mass
		}
	}
	for j := range total.tails {
		total.tails[j] += numeric.BinomialMoment(t.large, j)
		if total.tails[j] < transformedDigits*tailNoise[j] && total.tails[j]+tailNoise[j] > rareTransformed {
			return tabulation{}, false
		}
	}
	return total, true
}

// polynomialCost returns about the multiply-adds of [sumByPolynomial], for so many counts and points.
func polynomialCost(counts, n int) float64 {
	const tiltedCost = 4096 // for each point of a convolution
	return 2 * math.Sqrt(float64(counts)) * float64(n) * float64(min(n/2, tiltedCost))
}

// countOf takes the chances of 0, 1, 2, ... claims.
func countOf(counts []float64) *Count {
	var values, probs []float64
	for n, p := range counts {
		if p > Negligible {
			values, probs = append(values, float64(n)), append(probs, p)
		}
	}
	return NewCount(values, probs)
}
