package measure

// E[S²] - E[S]² cancels when the dividends are nearly certain. The engine then solves
// again, with the variance itself in the second row.

// MeanAndVariance returns the rows of that solution, for problems whose variances are known to be at least so great.
func MeanAndVariance(least float64) *Functionals {
	return &Functionals{
		Rows:          []Row{{Order: 1}, {Order: 2}},
		Moments:       []MomentRows{{Lowest: 1, Highest: 1}}, // a variance does not expand by the binomial theorem
		Central:       true,
		LeastVariance: least,
		Accuracy:      FullAccuracy,
	}
}

// LeastVariance returns a bound on the variance, from raw moments with some relative error.
func LeastVariance(mean, second, relativeError float64) float64 {
	const margin = 100 // as that error is a likely one
	return max(second-mean*mean-margin*relativeError*second, 0)
}

// NegligibleSD is the share of the mean under which a standard deviation is rounding
// noise, and is reported as 0.
const NegligibleSD = 1e-12

// Cancels reports whether the standard deviation from raw moments, which have some
// relative error, could miss its accuracy.
func (f *Functionals) Cancels(mean, second, relativeError float64) bool {
	return relativeError*second > 2*f.Accuracy*(second-mean*mean)
}
