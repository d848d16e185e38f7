package total

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Lines is the [Distribution] of the total claims of independent lines of business, given that at least one line has
// a claim. An engine treats that total as a single claim, and a period without any claim as a separate event.
//
// Let a line have no claim with probability q, and let R be the measure of its total on the event that it has one.
// Two lines then have no claim with probability q₁ q₂, and otherwise their total has the measure
//
//	q₁ R₂ + R₁ q₂ + R₁ * R₂,
//
// where * is convolution. The lines are added one at a time by this formula, which subtracts nothing.
type Lines []Compound

// Table implements [Distribution].
func (l Lines) Table(n int) (pmf, survival []float64, err error) { return summation(l.sum).table(n) }

// Tail implements [Distribution].
func (l Lines) Tail(k, order int) (float64, error) { return summation(l.sum).tail(k, order) }

// Support implements [Distribution].
func (l Lines) Support() (least, most float64) {
	smallestClaim := math.Inf(1)
	for _, line := range l {
		if _, mostClaims := line.Count.Support(); mostClaims == 0 {
			continue
		}
		lineLeast, lineMost := line.Support()
		least, most = least+lineLeast, most+lineMost
		leastSize, _ := line.Size.Support()
		smallestClaim = min(smallestClaim, leastSize)
	}
	return max(least, smallestClaim), most
}

// sum is the [summation] of the total, given that there is a claim.
func (l Lines) sum(n, orders int) (total tabulation, _ error) {
	none, some := 1.0, 0.0 // the probabilities that the lines so far have no claim, and at least one
	for _, line := range l {
		counts, err := CountProbabilities(line.Count)
		if err != nil {
			return tabulation{}, err
		}
		lineNone, lineSome := counts[0], floats.SumCompensated(counts[1:])
		if lineSome == 0 {
			continue
		}
		size, err := tabulate(line.Size, n, orders)
		if err != nil {
			return tabulation{}, err
		}
		own := sumGivenClaim(counts, lineSome, size)
		either := some + none*lineSome
		if some > 0 {
			both := newTabulation(n, orders)
			both.add(none*lineSome/either, own)
			both.add(some*lineNone/either, total)
			both.add(some*lineSome/either, total.convolve(own))
			own = both
		}
		total, none, some = own, none*lineNone, either
	}
	if some == 0 {
		return tabulation{}, errors.New("no line can have a claim")
	}
	return total, nil
}

// sumGivenClaim returns the sum of one line's claims, given that it has at least one. The argument some is the
// probability of that event. The function overwrites counts.
func sumGivenClaim(counts []float64, some float64, size tabulation) tabulation {
	// The transform is far quicker for a count in Panjer's class, and a count leaves that class once it is
	// conditioned on being positive. So try the unconditioned count first.
	if joint, ok := sumByTransform(counts, size); ok {
		total := newTabulation(len(size.points), len(size.tails))
		total.add(1/some, joint)
		return total
	}
	counts[0] = 0
	floats.Scale(1/some, counts)
	if some < 0.5 { // Conditioning has changed the count so much that the transform may now succeed.
		if total, ok := sumByTransform(counts, size); ok {
			return total
		}
	}
	return sumByPolynomial(counts, size)
}
