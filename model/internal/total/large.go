package total

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// LineMoments describes a line by its count and by the moments of its claim X, for j = 0, 1, ...
type LineMoments struct {
	Count *Count
	Small []float64 // E[X^j; X is not large]
	Large []float64 // E[X^j; X is large]
}

// MomentsWithLarge returns E[(S - x)^j; some claim is large] for the sum S of the lines, for as many orders j as
// their Large has. A moment is +Inf if some line's large claims have an infinite moment of that order.
//
// Let A(s) = E[exp(sX); X is not large] and B(s) = E[exp(sX); X is large]. The moments of one line are the
// derivatives at s = 0 of
//
//	L(s) = Σ P(N = n) exp(n log A(s) - xs) (exp(n log(1 + B(s) / A(s))) - 1).
//
// Nothing cancels in this form, however rare the large claims are. Let M(s) be the corresponding function on the
// event that the line has no large claim. Two lines together then have M = M₁ M₂ and L = M₁ L₂ + L₁ (M₂ + L₂).
func MomentsWithLarge(lines []LineMoments, x float64) []float64 {
	moments := make([]float64, len(lines[0].Large))
	if !slices.ContainsFunc(lines, func(l LineMoments) bool { return l.Large[0] > 0 }) {
		return moments
	}
	finite := len(moments)
	for _, l := range lines {
		if j := slices.IndexFunc(l.Large, func(m float64) bool { return math.IsInf(m, 1) }); j >= 0 {
			finite = min(finite, j)
		}
	}
	// Every line but the first is centred on its mean, so that no large terms cancel in the products.
	without, with := make(series, finite), make(series, finite)
	without[0] = 1
	for i, l := range slices.Backward(lines) {
		centre := x
		if i > 0 {
			centre = l.Count.Mean * l.Small[1]
		}
		x -= centre
		lineWithout, lineWith := l.generating(finite, centre)
		with = without.times(lineWith).plus(with.times(lineWithout.plus(lineWith)))
		without = without.times(lineWithout)
	}
	for j := range moments {
		moments[j] = math.Inf(1)
		if j < finite {
			moments[j] = with[j] * math.Gamma(float64(j+1))
		}
	}
	return moments
}

// generating returns the first terms of the power series M and L, for the line's sum minus x.
func (l LineMoments) generating(terms int, x float64) (without, with series) {
	a, b := seriesOf(l.Small[:terms]), seriesOf(l.Large[:terms])
	logSmall, logRatio := a.log(math.Log(a[0])), b.over(a)
	logRatio = logRatio.plusOne().log(math.Log1p(logRatio[0]))
	without, with = make(series, terms), make(series, terms)
	work := [4]series{make(series, terms), make(series, terms), make(series, terms), make(series, terms)}
	for i, n := range l.Count.values {
		// The term is split as exp(n log(A + B) - xs) (1 - exp(-n log(1 + B / A))), so that neither factor overflows.
		all, some := work[0], work[1]
		for j := range all {
			all[j], some[j] = n*(logSmall[j]+logRatio[j]), -n*logRatio[j]
		}
		all[0] = 0 // A(0) + B(0) = 1
		if terms > 1 {
			all[1] -= x
		}
		anyLarge := -math.Expm1(some[0])
		all, some = all.exp(work[2]), some.exp(work[3])
		for j := range all {
			var moved float64 // what the later terms of the second factor move from M to L
			for k := range j {
				moved -= all[k] * some[j-k]
			}
			without[j] += l.Count.probs[i] * (all[j]*some[0] - moved)
			with[j] += l.Count.probs[i] * (all[j]*anyLarge + moved)
		}
	}
	return without, with
}

// series is the first coefficients of a power series.
type series []float64

// seriesOf returns the moment generating function that has the given moments.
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

func (s series) plus(other series) series { return floats.AddTo(make(series, len(s)), s, other) }

func (s series) times(other series) series {
	product := make(series, len(s))
	for j := range product {
		for k := range j + 1 {
			product[j] += s[k] * other[j-k]
		}
	}
	return product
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

// log returns the series of log s. The caller supplies the logarithm of the constant term, which it may know more
// accurately than s[0] tells.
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

// exp writes the series of exp s to out, and returns out.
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
