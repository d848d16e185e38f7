package simulate

// This file computes confidence intervals. Below, n is the size of the sample, and z is the normal quantile that
// leaves half the risk in each tail.
//
// A probability that is estimated from k hits has the exact interval of Clopper and Pearson. Its ends are
// quantiles of Beta(k, n-k+1) and Beta(k+1, n-k).
//
// A mean has the margin z s / √n + z² M / n, where s is the sample's standard deviation and M is its largest
// value. The second term has the same form as the second term of Bernstein's inequality, and allows for outcomes
// that are too rare to have been seen. A variance is treated as a mean of squares.
//
// The quantile at the level p lies between the two order statistics whose ranks are z √(n p (1-p)) + z²/2 on
// either side of n p. If that quantile is q, the tail mean beyond it is the mean of q + max(T - q, 0) / (1-p), by
// the formula of Rockafellar and Uryasev.
//
// Clopper, C. J. and Pearson, E. S. (1934). The use of confidence or fiducial limits illustrated in the case of
// the binomial. Biometrika 26(4), 404-413.
//
// Rockafellar, R. T. and Uryasev, S. (2002). Conditional value-at-risk for general loss distributions. Journal of
// Banking & Finance 26(7), 1443-1471.

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model"
)

// The interval of a mean rests on the normal approximation, which needs many terms of comparable size. So a mean
// gets no interval if fewer than fewestPaths of its terms are non-zero, or if one term is more than largestShare
// of their sum.
const (
	fewestPaths  = 200
	largestShare = 0.05
)

func criticalValue(risk float64) float64 { return -distuv.UnitNormal.Quantile(risk / 2) }

func withoutInterval(value float64, why string) Estimate {
	return Estimate{value, math.NaN(), math.NaN(), why}
}

const tooRare = "too few paths add to it"

func proportion(hits, trials int, risk float64) Estimate {
	k, n := float64(hits), float64(trials)
	e := Estimate{Value: k / n, High: 1}
	if k > 0 {
		e.Low = distuv.Beta{Alpha: k, Beta: n - k + 1}.Quantile(risk / 2)
	}
	if k < n {
		e.High = 1 - distuv.Beta{Alpha: n - k, Beta: k + 1}.Quantile(risk/2)
	}
	return e
}

// margin returns half the width of the confidence interval of a mean. The argument size is the greatest size of an
// outcome.
func margin(values []float64, size, risk float64) float64 {
	z := criticalValue(risk)
	n := float64(len(values))
	return z*stat.StdDev(values, nil)/math.Sqrt(n) + z*z*size/n
}

func mean(values []float64, risk float64) Estimate {
	value := stat.Mean(values, nil)
	largest := floats.Norm(values, math.Inf(1))
	switch {
	case floats.Count(func(x float64) bool { return x != 0 }, values) < fewestPaths:
		return withoutInterval(value, tooRare)
	case !(largest < largestShare*floats.Norm(values, 1)):
		return withoutInterval(value, "its tail is too heavy")
	}
	half := margin(values, largest, risk)
	return Estimate{Value: value, Low: value - half, High: value + half}
}

// deviation estimates the standard deviation. It overwrites values.
func deviation(values []float64, risk float64) Estimate {
	centre := mean(values, risk)
	largest := floats.Max(values)
	for i, x := range values {
		values[i] = (x - centre.Value) * (x - centre.Value)
	}
	variance := stat.Mean(values, nil)
	if centre.Doubt != "" {
		return withoutInterval(math.Sqrt(variance), centre.Doubt)
	}
	half := margin(values, largest*largest, risk)
	return Estimate{Value: math.Sqrt(variance), Low: math.Sqrt(max(variance-half, 0)), High: math.Sqrt(variance + half)}
}

// quantile estimates a quantile or tail mean from sorted times.
func quantile(times []float64, q model.RuinTimeQuantile, risk float64) Estimate {
	n := float64(len(times))
	share := q.Percent / 100
	if n == 0 {
		return withoutInterval(math.NaN(), tooRare)
	}
	z := criticalValue(risk)
	rank := math.Ceil(share*n) - 1
	spread := math.Ceil(z*math.Sqrt(n*share*(1-share)) + z*z/2)
	e := Estimate{Value: times[int(rank)]}
	tailMeanFrom := func(quantile float64) Estimate {
		values := make([]float64, len(times))
		for i, t := range times {
			values[i] = quantile + max(t-quantile, 0)/(1-share)
		}
		return mean(values, risk)
	}
	if q.TailMean {
		e = tailMeanFrom(e.Value)
	}
	switch {
	case min(share, 1-share)*n < fewestPaths/2 || rank < spread || rank+spread >= n:
		return withoutInterval(e.Value, tooRare)
	case !q.TailMean:
		e.Low, e.High = times[int(rank-spread)], times[int(rank+spread)]
	default: // The true quantile may be a whole period lower, and the terms then vary more widely.
		e.Low = min(e.Low, tailMeanFrom(times[int(rank-spread)]).Low)
	}
	return e
}
