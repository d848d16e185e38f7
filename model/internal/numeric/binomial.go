package numeric

import "math"

// BinomialMoment returns the binomial moment E[C(Y, order)], given the moments E[Y^j] for j from 0 to order. It
// expands C(y, order) = y (y - 1) ... (y - order + 1) / order! in powers of y.
func BinomialMoment(moments []float64, order int) float64 {
	if math.IsInf(moments[order], 1) {
		return moments[order]
	}
	coefficients := []float64{1}
	for i := range order {
		next := make([]float64, len(coefficients)+1)
		for j, c := range coefficients {
			next[j+1] += c / float64(i+1)
			next[j] -= c * float64(i) / float64(i+1)
		}
		coefficients = next
	}
	sum := 0.0
	for j, c := range coefficients {
		sum += c * moments[j]
	}
	return max(sum, 0)
}

// PowersFromBinomial returns the moments E[(x + Y)^j; A] on some event A, given the binomial moments E[C(Y, j); A]
// for j = 0, 1, ... For x >= 0 nothing is subtracted.
func PowersFromBinomial(binomial []float64, x float64) []float64 {
	powers := make([]float64, len(binomial))
	coefficients := make([]float64, len(binomial))
	coefficients[0] = 1
	for j := range powers {
		for i, c := range coefficients[:j+1] {
			powers[j] += Times(c, binomial[i])
		}
		raisePower(coefficients, x)
	}
	return powers
}

// ForwardDifferences returns the coefficients c for which (x + y)^power = Σ c[i] C(y, i) for all y. By Newton's
// forward formula, c[i] is the i-th forward difference of that power at y = 0.
func ForwardDifferences(x float64, power int) []float64 {
	coefficients := make([]float64, power+1)
	coefficients[0] = 1
	for range power {
		raisePower(coefficients, x)
	}
	return coefficients
}

// raisePower multiplies the polynomial Σ coefficients[i] C(y, i) by x + y, in place, using the identity
//
//	(x + y) C(y, i) = (x + i) C(y, i) + (i + 1) C(y, i + 1).
func raisePower(coefficients []float64, x float64) {
	for i := len(coefficients) - 1; i >= 0; i-- {
		coefficients[i] *= x + float64(i)
		if i > 0 {
			coefficients[i] += float64(i) * coefficients[i-1]
		}
	}
}

// Binomials is Pascal's triangle: Binomials[n][k] is C(n, k). It serves the inner loops that expand a moment by the
// binomial theorem, and so it must reach the highest moment of the dividends.
var Binomials = func() (c [21][21]float64) {
	for n := range c {
		c[n][0] = 1
		for k := 1; k <= n; k++ {
			c[n][k] = c[n-1][k-1] + c[n-1][k]
		}
	}
	return c
}()

// Choose returns the binomial coefficient C(x, k) = x (x - 1) ... (x - k + 1) / k!, for any real x.
func Choose(x float64, k int) float64 {
	c := 1.0
	for i := range k {
		c *= (x - float64(i)) / float64(i+1)
	}
	return c
}

// Times returns x y, but takes 0 times +Inf to be 0, as a probability of 0 times an infinite moment is.
func Times(x, y float64) float64 {
	if x == 0 || y == 0 {
		return 0
	}
	return x * y
}
