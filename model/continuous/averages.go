package continuous

// This file speeds up the convergence of the Fourier series in invert.go, by taking a weighted
// average of its last partial sums.
//
// At the time t, each term of the series is rotated by the angle θ = πt/T from the term before it,
// so the partial sums spiral round their limit. An average of them over whole revolutions lies far
// nearer to that limit.
//
// At t = T the series alternates, and the average has binomial weights, which is Euler's summation.
// At an earlier time the weights follow Kaiser's window, I₀(β √(1 - x²)) for x from -1 to 1. Over
// 2L sums, with β = Lθ, the window reduces the oscillation by a factor of about exp(-β), which is
// close to the best possible.
//
// Kaiser, J. F. and Schafer, R. W. (1980). On the use of the I0-sinh window for spectrum analysis.
// IEEE Transactions on Acoustics, Speech, and Signal Processing 28(1), 105–107.

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// average describes a weighted average of the last span + 1 partial sums of a series that has the
// given number of terms.
type average struct {
	terms, span int
	share       float64 // t/T
}

const (
	// greatestKaiserBeta limits β. The window leaves exp(-22), or 3e-10, of the oscillation, which is
	// well under the tolerances, so a wider window would gain nothing.
	greatestKaiserBeta = 22
	// greatestWindowShare limits the share of the partial sums in Kaiser's window. It must be
	// well under 1, because the first sums are still far from the limit.
	greatestWindowShare = 0.75
)

// averageOf chooses the average for a series with the given number of terms, at the time share × T.
func averageOf(terms int, share float64) average {
	if share == 1 {
		return average{terms, terms / 2, share}
	}
	return average{terms, int(min(greatestWindowShare*float64(terms), 2*greatestKaiserBeta/(math.Pi*share))), share}
}

// centre returns the index of the term in the middle of the average. The average acts as a low-pass
// filter, and this term's frequency is its cutoff.
func (a average) centre() float64 { return float64(a.terms) - float64(a.span)/2 }

// weightOfSum returns the weight of the i-th partial sum in the average, up to a constant factor.
func (a average) weightOfSum(i int) float64 {
	if a.share == 1 {
		return distuv.Binomial{N: float64(a.span), P: 0.5}.Prob(float64(i))
	}
	half := float64(a.span) / 2
	x := float64(i)/half - 1
	return besselI0(half * math.Pi * a.share * math.Sqrt(1-x*x))
}

// weightsOfTerms turns the average of partial sums into a weighted sum of terms. The weight of a
// term is the total weight of the partial sums that include it.
func (a average) weightsOfTerms() []float64 {
	weights, total := make([]float64, a.terms), 0.0
	for k := a.terms - 1; k >= 0; k-- {
		if i := k - (a.terms - 1 - a.span); i >= 0 {
			total += a.weightOfSum(i)
		}
		weights[k] = total
	}
	floats.Scale(1/total, weights)
	return weights
}

// besselI0 returns the modified Bessel function I₀(x) = Σ (x/2)²ᵏ / (k!)². All the terms are
// positive, so it adds them until one is too small to change the sum.
func besselI0(x float64) (sum float64) {
	const belowRounding = 1e-17
	for k, term := 1.0, 1.0; term > belowRounding*sum; k++ {
		sum += term
		term *= x * x / (4 * k * k)
	}
	return sum
}
