package total

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/kernel"
)

// Panjer's recursion finds the distribution f of a sum from the distribution p of one claim. Let the count be
// Poisson or negative binomial, with the mean μ, the generating function G and β = variance / mean - 1 >= 0. Then
// f(0) = G(p(0)), and
//
//	(1 + β - β p(0)) k f(k) = Σ_{j >= 1} (μ j p(j) f(k - j) + β p(j) (k - j) f(k - j)).
//
// Every term is positive, so each f(k) keeps its digits. The cost is one direct convolution, or two if β > 0.
// Because f(0) can underflow, the recursion runs on a multiple of f, which is scaled back at the end.
//
// Panjer, H. H. (1981). Recursive evaluation of a family of compound distributions. ASTIN Bulletin 12(1), 22-26.

// panjerCost returns the multiply-adds of [Line.byPanjer], or +Inf if the recursion does not apply.
func (l Line) panjerCost(n int) float64 {
	if !l.Count.panjer || l.Count.beta < 0 || l.Claim.First != 0 || floats.Min(l.Claim.Weights) < 0 {
		return math.Inf(1)
	}
	products := float64(n) * float64(min(n/2, len(l.Claim.Weights)))
	if l.Count.beta > 0 {
		return 2 * products
	}
	return products
}

// byPanjer returns P(S = x, N > 0, and no claim is large) for each x under n.
func (l Line) byPanjer(n int) []float64 {
	const (
		block = 128     // the number of masses whose sums over all earlier blocks are computed together
		great = 0x1p300 // the size at which the masses are scaled down; a power of two, so that scaling is exact
	)
	defer kernel.FlushDenormals()()
	mean, beta, p := l.Count.Mean, l.Count.beta, l.Claim.Weights
	positive := floats.SumCompensated(p[1:]) + l.Claim.Large // 1 - p(0)

	// The recursion convolves the masses f(k) with one set of weights, and the moments k f(k) with another.
	ofMasses, ofMoments := make([]float64, len(p)), make([]float64, len(p))
	for j := 1; j < len(p); j++ {
		ofMasses[j], ofMoments[j] = mean*float64(j)*p[j], beta*p[j]
	}
	masses, moments := make([]float64, n), make([]float64, n)
	terms := []panjerTerm{newPanjerTerm(masses, ofMasses, block), newPanjerTerm(moments, ofMoments, block)}

	masses[0] = 1
	scalings := 0 // the number of times that the masses have been divided by great
	sums := kernel.Matrix{Data: make([]float64, block)}
	for from := 1; from < n; from += block {
		clear(sums.Data)
		for _, t := range terms {
			kernel.Convolve(sums, sums, kernel.Matrix{Data: t.sequence}, 1, block, from, t.taps, from)
		}
		for k := from; k < min(from+block, n); k++ {
			sum := sums.Data[k-from]
			for _, t := range terms {
				sum += floats.Dot(t.sequence[from:k], t.reversed[block-(k-from):])
			}
			moments[k] = sum / (1 + beta*positive)
			masses[k] = moments[k] / float64(k)
			if masses[k] > great {
				floats.Scale(1/great, masses[:k+1])
				floats.Scale(1/great, moments[:k+1])
				floats.Scale(1/great, sums.Data)
				scalings++
			}
		}
	}
	logFirst := real(panjerLog(mean, beta, complex(-positive, 0)))
	floats.Scale(math.Exp(logFirst+float64(scalings)*math.Log(great)), masses)
	masses[0] = 0
	for i, claims := range l.Count.values {
		if claims > 0 {
			masses[0] += l.Count.probs[i] * math.Pow(p[0], claims)
		}
	}
	return masses
}

// panjerTerm is one of the recursion's two convolutions.
type panjerTerm struct {
	sequence []float64
	taps     *kernel.Taps
	reversed []float64 // the weights for j from the length of a block down to 1
}

func newPanjerTerm(sequence, weights []float64, block int) panjerTerm {
	reversed := make([]float64, block)
	copy(reversed, weights[1:])
	slices.Reverse(reversed)
	return panjerTerm{sequence, kernel.NewTaps(weights), reversed}
}

// setFirstMasses replaces the masses of the points from 0 up with exact masses. The sum must have no point under
// 0.
func (s *Sum) setFirstMasses(masses []float64) {
	gap, rest := make([]float64, max(s.First-len(masses), 0)), min(max(len(masses)-s.First, 0), len(s.Masses))
	s.Masses = slices.Concat(masses, gap, s.Masses[rest:])
	s.Noise = slices.Concat(make([]float64, len(masses)), gap, s.Noise[rest:])
	s.First = 0
}
