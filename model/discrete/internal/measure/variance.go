package measure

// The variance E[S²] - E[S]² loses its digits to cancellation when the dividends are nearly certain. The engine
// then solves the problem again, with the variance itself in the second row.

// MeanAndVariance returns the rows for that second solution. The argument is a lower bound on the problems'
// variances.
func MeanAndVariance(least float64) *Functionals {
	return &Functionals{
		Rows:          []Row{{Order: 1}, {Order: 2}},
		Moments:       []MomentRows{{Lowest: 1, Highest: 1}}, // a variance does not expand by the binomial theorem
		Central:       true,
		LeastVariance: least,
		Accuracy:      FullAccuracy,
	}
}

// LeastVariance returns a lower bound on the variance, given the first two moments and their relative error.
func LeastVariance(mean, second, relativeError float64) float64 {
	const margin = 100 // The relative error is an estimate and not a bound, so allow for much more.
	return max(second-mean*mean-margin*relativeError*second, 0)
}

// NegligibleSD is the share of the mean under which a standard deviation is rounding
// noise, and is reported as 0.
const NegligibleSD = 1e-12

// Cancels reports whether a standard deviation could miss its accuracy if it is computed from the first two
// moments, which have the given relative error.
func (f *Functionals) Cancels(mean, second, relativeError float64) bool {
	return relativeError*second > 2*f.Accuracy*(second-mean*mean)
}
