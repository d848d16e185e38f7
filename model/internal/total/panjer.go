package total

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/kernel"
)

// A Poisson or negative binomial count has a mean μ and β = variance / mean - 1 >= 0. With p the
// distribution of a claim, that of the sum starts from f(0) = G(p(0)) and obeys
//
//	(1 + β - β p(0)) k f(k) = Σ_{j >= 1} (μ j p(j) f(k - j) + β p(j) (k - j) f(k - j)).
//
// Every term is positive, so each f(k) keeps its digits, at the cost of one or two whole convolutions.
// f(0) can underflow, so the recursion runs on a multiple of f.
//
// Panjer, H. H. (1981). Recursive evaluation of a family of compound distributions. ASTIN Bulletin 12(1), 22-26.

// PanjerCost returns the multiply-adds of [Line.ByPanjer], or +Inf if it does not apply.
func (l Line) PanjerCost(n int) float64 {
	if !l.Count.panjer || l.Count.beta < 0 || l.Claim.First != 0 || floats.Min(l.Claim.Weights) < 0 {
		return math.Inf(1)
	}
	products := float64(n) * float64(min(n/2, len(l.Claim.Weights)))
	if l.Count.beta > 0 {
		return 2 * products
	}
	return products
}

// ByPanjer returns P(S = x, N > 0, and no claim is large) for each x under n.
func (l Line) ByPanjer(n int) []float64 {
	const block, great = 128, 0x1p300
	defer kernel.FlushDenormals()()
	mean, beta, p := l.Count.Mean, l.Count.beta, l.Claim.Weights
	positive := floats.SumCompensated(p[1:]) + l.Claim.Large // 1 - p(0)

	// The weights of f and of k f, and those two sequences.
	ofMasses, ofMoments := make([]float64, len(p)), make([]float64, len(p))
	for j := 1; j < len(p); j++ {
		ofMasses[j], ofMoments[j] = mean*float64(j)*p[j], beta*p[j]
	}
	masses, moments := make([]float64, n), make([]float64, n)
	terms := []panjerTerm{newPanjerTerm(masses, ofMasses, block), newPanjerTerm(moments, ofMoments, block)}

	masses[0] = 1
	scalings := 0 // by 1 / great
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
	reversed []float64 // the weights from some block's length down to 1
}

func newPanjerTerm(sequence, weights []float64, block int) panjerTerm {
	reversed := make([]float64, block)
	copy(reversed, weights[1:])
	slices.Reverse(reversed)
	return panjerTerm{sequence, kernel.NewTaps(weights), reversed}
}

// SetFirstMasses puts exact ones in place of those from 0 up, in a sum that has no point under 0.
func (s *Sum) SetFirstMasses(masses []float64) {
	gap, rest := make([]float64, max(s.First-len(masses), 0)), min(max(len(masses)-s.First, 0), len(s.Masses))
	s.Masses = slices.Concat(masses, gap, s.Masses[rest:])
	s.Noise = slices.Concat(make([]float64, len(masses)), gap, s.Noise[rest:])
	s.First = 0
}
