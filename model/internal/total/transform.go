package total

// This file decides when a [Compound] may use the Fourier transform of fourier.go in place of the polynomial. The
// transform's result is accepted only if every probability and tail moment stands well above the rounding noise.
// Some may not, for example under a lognormal tail. Panjer's recursion can then give the points, while the
// transform still gives the tail moments.

import (
	"math"

	"github.com/finetti/finetti/model/internal/numeric"
)

const (
	// The transform is tried only if the polynomial would take about transformFrom multiply-adds or more, and if the
	// mean count is at least fewestClaims. With fewer claims the polynomial is short, and the sum is too irregular
	// for a few tilts to cover it.
	transformFrom = 2e8
	fewestClaims  = 10
	// Each probability must be at least minSignalToNoise times its rounding noise, unless it is under
	// rareTransformed. That must be less than rareCount, so that the transform loses no more than the counts do.
	minSignalToNoise = 1e10
	rareTransformed  = 1e-42
	// tiltLoss is the [Accuracy.Loss] that is asked for. A smaller one takes more tilts, and with a greater one more
	// results are too noisy to accept.
	tiltLoss = 30
	// tiltedCost is about the number of multiply-adds that [convolution] spends on each term of a long result.
	tiltedCost = 4096
)

// sumByTransform returns the measure of the sum on the event that there is a claim, where counts[k] is P(N = k).
// It reports false if the transform would lose digits or save no time.
func sumByTransform(counts []float64, size tabulation) (tabulation, bool) {
	n := len(size.points)
	work := math.Sqrt(float64(len(counts))) * float64(n) * float64(min(n, tiltedCost))
	if work < transformFrom || size.tails[0] > 0.5 {
		return tabulation{}, false
	}
	count := countOf(counts)
	if count.Mean < fewestClaims {
		return tabulation{}, false
	}
	weights := trim(size.points, 0, n)
	claim := Claim{Weights: size.points[:weights.From+len(weights.Values)], Large: size.tails[0]}
	line := Line{Count: count, Claim: claim}
	sum, err := NewSum([]Line{line}, Accuracy{Reach: n, Smallest: rareTransformed, Loss: tiltLoss})
	if err != nil {
		return tabulation{}, false
	}
	moments := LineMoments{Count: count, Small: claim.PowerSums(len(size.tails)), Large: numeric.PowersFromBinomial(size.tails, float64(n))}
	t := transformed{sum, MomentsWithLarge([]LineMoments{moments}, float64(n)), int(count.Fewest()) * weights.From}
	if total, ok := t.tabulate(n, len(size.tails), 0); ok {
		return total, true
	}
	// Let Panjer's recursion give the points. It may have to go some way past n, because the noise of the points
	// there enters the tail moments.
	for _, end := range []int{n, n + n/8, n + n/4, n + n/2, 2 * n} {
		if line.panjerCost(end) > polynomialCost(len(counts), n) {
			break
		}
		if _, enough := t.tabulate(n, len(size.tails), end); enough {
			sum.setFirstMasses(line.byPanjer(end))
			return t.tabulate(n, len(size.tails), end)
		}
	}
	return tabulation{}, false
}

// transformed is the result of the transform, before its noise has been checked.
type transformed struct {
	small  *Sum      // the masses on the event that no claim is large
	large  []float64 // the moments of S - n on the event that some claim is large
	lowest int       // the least value that the sum can take
}

// tabulate returns the sum with n points, and reports whether all of it is accurate. It takes the points under
// exactUnder to be free of noise, as they are once Panjer's recursion has replaced them.
func (t transformed) tabulate(n, orders, exactUnder int) (tabulation, bool) {
	total, tailNoise := newTabulation(n, orders), make([]float64, orders)
	for i, mass := range t.small.Masses {
		x, noise := t.small.First+i, t.small.Noise[i]
		if x < exactUnder {
			noise = 0
		}
		switch {
		case x < t.lowest: // The sum cannot be x, so this mass is only noise.
		case x >= n:
			for j := range total.tails {
				ways := numeric.Choose(float64(x-n), j)
				total.tails[j] += ways * max(mass, 0)
				tailNoise[j] += ways * noise
			}
		case mass < minSignalToNoise*noise && mass+noise > rareTransformed:
			return tabulation{}, false
		case mass >= Negligible:
			total.points[x] = mass
		}
	}
	for j := range total.tails {
		total.tails[j] += numeric.BinomialMoment(t.large, j)
		if total.tails[j] < minSignalToNoise*tailNoise[j] && total.tails[j]+tailNoise[j] > rareTransformed {
			return tabulation{}, false
		}
	}
	return total, true
}

// polynomialCost estimates the multiply-adds of [sumByPolynomial], given the number of counts and the number of
// points.
func polynomialCost(counts, n int) float64 {
	return 2 * math.Sqrt(float64(counts)) * float64(n) * float64(min(n/2, tiltedCost))
}

// countOf makes a [Count] from the probabilities of 0, 1, 2, ... claims.
func countOf(counts []float64) *Count {
	var values, probs []float64
	for n, p := range counts {
		if p > Negligible {
			values, probs = append(values, float64(n)), append(probs, p)
		}
	}
	return NewCount(values, probs)
}
