package simulate

// Drawing each of 20,000 claims in every period would take hours. So when a period has many claims, only the few
// largest are drawn one by one. The other n claims are bounded, and their sum is drawn from the translated gamma
// distribution that has the same first three moments. If each of them has the mean μ, the variance σ² and the
// third central moment κ, that sum is
//
//	n μ + θ (G - α),  θ = κ / (2 σ²),  α = n σ² / θ²,  G ~ Gamma(α, 1).
//
// The error of this approximation is of the order of 1/n.
//
// Kaas, R., Goovaerts, M., Dhaene, J. and Denuit, M. (2008). Modern Actuarial Risk Theory: Using R, 2nd ed.
// Springer.

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model/dist"
)

const (
	manyClaims  = 200 // the number of claims in a period from which the approximation is used
	largeClaims = 16  // the mean number of claims that are still drawn one by one
)

// slice is a narrow part of a claim's distribution, which is taken to be uniform from lo to hi.
type slice struct{ lo, hi, prob float64 }

// manySizes draws sums of many claims of one distribution.
type manySizes struct {
	rng   *rand.Rand
	large []slice
	above []float64 // for each large slice, the probability of that slice or a higher one
	// These are the mean, the variance and the third central moment of a claim, given that it is not large.
	mean, variance, third float64
}

// newManySizes prepares to draw sums of retained claims, where the function retained applies the treaty to one
// claim. It returns nil if the distribution cannot be cut into slices, as a compound distribution cannot.
func newManySizes(size dist.Law, retained func(float64) float64, meanCount float64, rng *rand.Rand) *manySizes {
	law, err := size.Unrounded()
	if err != nil || law.Term != size {
		return nil
	}
	all := slicesOf(law)
	for i, s := range all {
		all[i].lo, all[i].hi = retained(s.lo), retained(s.hi)
	}
	m := &manySizes{rng: rng}
	left := min(largeClaims/meanCount, 0.5) // the probability still to be counted as large
	for total := 0.0; left > 0; {
		s := &all[len(all)-1]
		taken := *s
		taken.prob = min(s.prob, left)
		s.prob -= taken.prob
		if s.prob == 0 {
			all = all[:len(all)-1]
		}
		total += taken.prob
		left -= taken.prob
		m.large = append(m.large, taken)
		m.above = append(m.above, total)
	}
	small := 1 - m.above[len(m.above)-1]
	for _, s := range all {
		m.mean += s.prob * (s.lo + s.hi) / 2 / small
	}
	for _, s := range all {
		gap := (s.lo+s.hi)/2 - m.mean
		within := (s.hi - s.lo) * (s.hi - s.lo) / 12 // the slice's own variance
		m.variance += s.prob * (gap*gap + within) / small
		m.third += s.prob * gap * (gap*gap + 3*within) / small
	}
	return m
}

// slicesOf cuts a distribution into slices, in rising order. Each atom is a slice without width.
func slicesOf(law dist.Unrounded) (all []slice) {
	const (
		ratio      = 1.0005 // of a slice's upper end to its lower end; it keeps the mean to about 1e-7
		negligible = 1e-15  // the probability of the tail that is left out
	)
	for i, x := range law.Atoms {
		all = append(all, slice{x, x, law.AtomProbs[i]})
	}
	if law.Survival != nil {
		above := law.Survival(0)
		lo, hi := 0.0, roughMedian(law.Survival)*1e-7
		for above > negligible && hi < 1e150 {
			next := law.Survival(hi)
			all = append(all, slice{lo, hi, above - next})
			above = next
			lo, hi = hi, hi*ratio
		}
	}
	slices.SortStableFunc(all, func(a, b slice) int { return cmp.Compare(a.hi, b.hi) })
	return all
}

// roughMedian returns the least power of two at which a survival function has halved.
func roughMedian(survival func(float64) float64) float64 {
	const widest = 200 // The search runs from 2^-widest to 2^widest.
	half := survival(0) / 2
	exponent := sort.Search(2*widest, func(e int) bool { return survival(math.Ldexp(1, e-widest)) < half })
	return math.Ldexp(1, exponent-widest)
}

// sum draws the sum of n claims.
func (m *manySizes) sum(n float64) (total float64) {
	share := m.above[len(m.above)-1]
	large := distuv.Binomial{N: n, P: share, Src: m.rng}.Rand()
	for range int(large) {
		s := m.large[sort.SearchFloat64s(m.above, m.rng.Float64()*share)]
		total += s.lo + (s.hi-s.lo)*m.rng.Float64()
	}
	n -= large
	total += n * m.mean
	if m.variance < 1e-20*m.mean*m.mean || n == 0 {
		return total
	}
	scale := m.third / (2 * m.variance) // below 0 for a skew to the left
	shape := n * m.variance / (scale * scale)
	if shape > 1e12 { // The gamma is then normal for all practical purposes, and subtracting its mean would lose digits.
		return total + math.Sqrt(n*m.variance)*m.rng.NormFloat64()
	}
	return total + scale*(distuv.Gamma{Alpha: shape, Beta: 1, Src: m.rng}.Rand()-shape)
}
