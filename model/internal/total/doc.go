// Package total finds the distribution of a period's total claims on a lattice. That total is the sum of a random
// number of claims, S = X₁ + ... + X_N, or the sum of several independent lines of business of that form.
//
// The package knows nothing of the families of distributions. It takes a count and a size as tables of numbers, through
// the interface [Distribution]. So the package dist can use it for a study's compound distribution, and the engines
// can use it for a book's lines.
//
// It has two entry points:
//
//   - [Compound] and [Lines] give every probability and tail moment to a small relative error, however far out it
//     lies. They choose the quickest of three methods that can achieve this.
//   - [NewSum] is the method of the Fourier transform alone. It suits a caller that discretises the claims itself on a
//     very fine lattice, and it reports the rounding error of each probability.
//
// The files:
//
//	compound.go, lines.go   the sum of one line, and of several
//	tabulation.go           a measure as its first probabilities and the moments of its tail
//	convolve.go             a convolution that keeps the digits of small terms
//	polynomial.go           the sum as a polynomial in convolutions, which serves every count
//	fourier.go, tilts.go    the sum by Fourier transform, and the choice of its exponential tilts
//	count.go                the generating function of a count, for that transform
//	large.go                the part of the moments that comes from claims too large for the transform
//	panjer.go               the sum by Panjer's recursion
//	transform.go            when a Compound may use the transform and the recursion
package total

// Distribution is the distribution of a variable Y on the whole numbers from 0 up. A dist.Lattice is one, and so are
// the sums in this package.
type Distribution interface {
	// Table returns P(Y = k) and P(Y > k) for each k under n, in slices that the caller may modify.
	Table(n int) (pmf, survival []float64, err error)
	// Tail returns the binomial moment E[C(Y - k, order); Y >= k], for an order of 1 or more. It may be +Inf.
	Tail(k, order int) (float64, error)
	// Support returns bounds on Y. The upper bound may be +Inf.
	Support() (least, most float64)
}
