package total

import (
	"fmt"
	"slices"

	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/model/internal/numeric"
)

// Compound is the [Distribution] of S = X₁ + ... + X_N, where the number of claims N and their sizes X are all
// independent. The type of Count must be comparable, because its probabilities are cached.
type Compound struct{ Count, Size Distribution }

// MaxClaims is the most claims that a [Compound] can count. It bounds the memory for their probabilities.
const MaxClaims = 1 << 20

const (
	// rareCount is where the list of counts ends: greater counts are less likely than this, given that there is a
	// claim. It must be far below any probability of ruin that is to be reported.
	rareCount = 1e-40
	// Negligible is the probability under which a point of a sum counts as 0. Leaving such points out keeps the
	// convolutions short. It must be so far below rareCount that millions of them add up to less.
	Negligible = 1e-60
)

// Table implements [Distribution].
func (c Compound) Table(n int) (pmf, survival []float64, err error) { return summation(c.sum).table(n) }

// Tail implements [Distribution].
func (c Compound) Tail(k, order int) (float64, error) { return summation(c.sum).tail(k, order) }

// Support implements [Distribution].
func (c Compound) Support() (least, most float64) {
	leastCount, mostCount := c.Count.Support()
	least, most = c.Size.Support()
	return leastCount * least, numeric.Times(mostCount, most)
}

// sum is the [summation] of S. It uses the Fourier transform where that is quicker and keeps enough digits.
func (c Compound) sum(n, orders int) (tabulation, error) {
	counts, err := CountProbabilities(c.Count)
	if err != nil {
		return tabulation{}, err
	}
	size, err := tabulate(c.Size, n, orders)
	if err != nil {
		return tabulation{}, err
	}
	if total, ok := sumByTransform(counts, size); ok {
		total.points[0] += counts[0]
		return total, nil
	}
	return sumByPolynomial(counts, size), nil
}

// knownCounts keeps the probabilities of the last few counts, because each longer table of a sum needs them again.
var knownCounts = memo.Cache[Distribution, []float64]{
	Limit: 2 * MaxClaims,
	Size:  func(counts []float64) int { return max(len(counts), MaxClaims/16) },
}

// CountProbabilities returns P(N = 0), P(N = 1), ... for a number of claims N, up to where the rest is too unlikely
// to matter. The caller may modify the result.
func CountProbabilities(count Distribution) ([]float64, error) {
	counts, err := knownCounts.Get(count, func() ([]float64, error) {
		for n := 256; n <= MaxClaims; n *= 4 {
			pmf, survival, err := count.Table(n)
			if err != nil {
				return nil, err
			}
			if last := slices.IndexFunc(survival, func(p float64) bool { return p <= rareCount*survival[0] }); last >= 0 {
				return pmf[:last+1], nil
			}
		}
		return nil, fmt.Errorf("can count more than %d claims; give the count a limit", MaxClaims)
	})
	return slices.Clone(counts), err
}
