package aggregate

import (
	"math"
	"slices"
)

// MomentsWithLarge returns E[(S - x)^j; some claim is large] for j = 0, 1, ...
// It takes as many of small[j] = E[X^j; X is not large] and large[j] = E[X^j; X is large].
// A moment is +Inf if that of the large claims is.
//
// With A and B the moment generating functions of those two parts of a claim, the
// moments are the derivatives at s = 0 of
//
//	Σ P(N = n) exp(n log A(s) - xs) (exp(n log(1 + B(s) / A(s))) - 1),
//
// in which nothing cancels, however rare the large claims are.
func (c *Count) MomentsWithLarge(small, large []float64, x float64) []float64 {
	moments := make([]float64, len(large))
	if large[0] == 0 {
		return moments
	}
	finite := slices.IndexFunc(large, func(m float64) bool { return math.IsInf(m, 1) })
	if finite < 0 {
		finite = len(large)
	}
	a, b := seriesOf(small[:finite]), seriesOf(large[:finite])
	logSmall, logRatio := a.log(math.Log(a[0])), b.over(a)
	logRatio = logRatio.plusOne().log(math.Log1p(logRatio[0]))
	work := [4]series{make(series, finite), make(series, finite), make(series, finite), make(series, finite)}
	for i, n := range c.values {
		// The term is split as exp(n log(A + B) - xs) (1 - exp(-n log(1 + B / A))), so that neither factor overflows.
		all, some := work[0], work[1]
		for j := range all {
			all[j], some[j] = n*(logSmall[j]+logRatio[j]), -n*logRatio[j]
		}
		all[0] = 0 // A(0) + B(0) = 1
		if finite > 1 {
			all[1] -= x
		}
		anyLarge := -math.Expm1(some[0])
		all, some = all.exp(work[2]), some.exp(work[3])
		some[0] = -anyLarge
		for j := range all {
			for k := range j + 1 {
				moments[j] -= c.probs[i] * all[k] * some[j-k]
			}
		}
	}
	for j := range moments {
		moments[j] *= math.Gamma(float64(j + 1))
		if j >= finite {
			moments[j] = math.Inf(1)
		}
	}
	return moments
}

// series is the first coefficients of a power series.
type series []float64

// seriesOf returns the moment generating function with some moments.
func seriesOf(moments []float64) series {
	s := make(series, len(moments))
	for j, m := range moments {
		s[j] = m / math.Gamma(float64(j+1))
	}
	return s
}

func (s series) plusOne() series {
	sum := slices.Clone(s)
	sum[0]++
	return sum
}

func (s series) over(divisor series) series {
	quotient := slices.Clone(s)
	for j := range quotient {
		for k := range j {
			quotient[j] -= quotient[k] * divisor[j-k]
		}
		quotient[j] /= divisor[0]
	}
	return quotient
}

// log takes the logarithm of the constant term, which the caller may know better.
func (s series) log(constant float64) series {
	out := make(series, len(s))
	out[0] = constant
	for j := 1; j < len(s); j++ {
		out[j] = s[j]
		for k := 1; k < j; k++ {
			out[j] -= float64(k) / float64(j) * out[k] * s[j-k]
		}
		out[j] /= s[0]
	}
	return out
}

// exp writes its result to out.
func (s series) exp(out series) series {
	out[0] = math.Exp(s[0])
	for j := 1; j < len(s); j++ {
		out[j] = 0
		for k := 1; k <= j; k++ {
			out[j] += float64(k) / float64(j) * s[k] * out[j-k]
		}
	}
	return out
}

// BinomialMoment returns E[C(Y, order)] from the moments E[Y^j], j = 0 to order.
func BinomialMoment(moments []float64, order int) float64 {
	if math.IsInf(moments[order], 1) {
		return moments[order]
	}
	coefficients := []float64{1} // of y (y - 1) ... (y - order + 1) / order!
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

// PowersFromBinomial returns E[(x + Y)^j; A] for each j, from E[C(Y, j); A].
func PowersFromBinomial(binomial []float64, x float64) []float64 {
	powers := make([]float64, len(binomial))
	coefficients := make([]float64, len(binomial)) // (x + y)^j = Σ coefficients[i] C(y, i)
	coefficients[0] = 1
	for j := range powers {
		for i, c := range coefficients[:j+1] {
			if c != 0 {
				powers[j] += c * binomial[i]
			}
		}
		for i := len(coefficients) - 1; i >= 0; i-- {
			coefficients[i] *= x + float64(i)
			if i > 0 {
				coefficients[i] += float64(i) * coefficients[i-1]
			}
		}
	}
	return powers
}

// Choose returns the binomial coefficient, as a polynomial in x.
func Choose(x float64, k int) float64 {
	c := 1.0
	for i := range k {
		c *= (x - float64(i)) / float64(i+1)
	}
	return c
}
