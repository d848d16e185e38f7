package continuous

// This file sums the Fourier series of invert.go for one start and one time, and decides whether
// the sum is accurate enough.

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
)

// series is the inversion of a system's values from one start, at one time.
type series struct {
	start     int
	time      float64
	fewest    int            // the least number of terms at which it can be accepted
	estimates [][]complex128 // the last three estimates, each with an entry for every value
	err       error          // the reason why it is not accepted, or nil
}

// agreement is the share of the tolerance within which three estimates must lie. Suppose that f has
// a step that the series has not resolved. The step leaves an error of at most half its height, and
// it moves the estimates by at least log(32/20)/π = 0.15 of its height. The ratio of the two is
// 0.3.
const agreement = 0.3

// transformError is the relative error that is assumed for each value of a transform. It is about
// fifty rounding errors. The errors of different terms are taken to be independent.
const transformError = 1e-14

// fixedErrorShare is the share of the tolerance that rounding may take, and that aliasing may take.
// The two together then leave half of the tolerance for the truncation of the series.
const fixedErrorShare = 0.25

// scale returns exp(At/2T)/T, the factor in front of the sum.
func (inv *inversion) scale(s *series) float64 {
	return math.Exp(inv.damping/2*s.time/inv.horizon) / inv.horizon
}

// addEstimate computes the estimate from the first length terms, and keeps it with the two before
// it.
func (inv *inversion) addEstimate(s *series, length int) {
	share := s.time / inv.horizon
	estimate := make([]complex128, inv.sys.size())
	for k, weight := range averageOf(length, share).weightsOfTerms() {
		if k == 0 {
			weight /= 2
		}
		turn := cmplx.Rect(weight, math.Pi*math.Remainder(float64(k)*share, 2))
		cmplxs.AddScaled(estimate, turn, inv.terms[s.start][k])
	}
	cmplxs.ScaleReal(inv.scale(s), estimate)
	s.estimates = append(s.estimates[max(len(s.estimates)-2, 0):], estimate)
}

// valuesOf returns a series' latest estimate, with the ramps of the kinks added back.
func (inv *inversion) valuesOf(s *series) []float64 {
	values := realParts(s.estimates[len(s.estimates)-1])
	for _, kink := range inv.kinks[s.start] {
		floats.AddScaled(values, max(s.time-kink.time, 0), kink.jumps)
	}
	return values
}

// judge decides whether a series is finished, either because it is accurate enough or because more
// terms cannot make it so. It records the outcome in s.err. The argument later has the values from
// [inversion.laterValues].
func (inv *inversion) judge(s *series, later []float64) bool {
	if inv.sys.tolerances == nil {
		if s.agreesWithin(usualTolerances(later, inv.sys.columns)) {
			s.err = nil
		}
		return s.err == nil
	}
	tolerances := inv.sys.tolerances(inv.valuesOf(s))
	rounding, aliasing := inv.fixedErrors(s, later)
	reachable := make([]float64, len(tolerances)) // how near the estimates can come to each other
	for j, tolerance := range tolerances {
		reachable[j] = max(tolerance, rounding[j]/agreement)
	}
	if !s.agreesWithin(reachable) {
		return false
	}
	s.err = nil
	for j, tolerance := range tolerances {
		switch {
		case !(aliasing[j] <= fixedErrorShare*tolerance):
			s.err = errAliased
			return true
		case !(rounding[j] <= fixedErrorShare*tolerance):
			s.err = errCancels
		}
	}
	return true
}

// usualTolerances returns the error allowed in each value, given the values at 3T. The columns of
// one order are parts of one total, so they all get the tolerance of that total.
func usualTolerances(later []float64, columns int) (tolerances []float64) {
	for parts := range slices.Chunk(later, columns) {
		tolerance := max(absoluteTolerance, relativeTolerance*floats.Sum(parts))
		tolerances = append(tolerances, slices.Repeat([]float64{tolerance}, columns)...)
	}
	return tolerances
}

// fixedErrors estimates the two errors in each value that further terms cannot remove: rounding and
// aliasing.
func (inv *inversion) fixedErrors(s *series, later []float64) (rounding, aliasing []float64) {
	rounding, aliasing = make([]float64, len(later)), slices.Clone(later)
	for j := range rounding {
		for _, term := range inv.terms[s.start] {
			rounding[j] = math.Hypot(rounding[j], transformError*inv.scale(s)*cmplx.Abs(term[j]))
		}
		for _, kink := range inv.kinks[s.start] {
			aliasing[j] += math.Abs(kink.jumps[j]) * 3 * inv.horizon
		}
	}
	floats.Scale(math.Exp(-inv.damping), aliasing)
	return rounding, aliasing
}

// agreesWithin reports whether the last three estimates of every value agree, to the share
// agreement of its tolerance.
func (s *series) agreesWithin(tolerances []float64) bool {
	for _, earlier := range s.estimates[:2] {
		for j, z := range earlier {
			if !(cmplx.Abs(z-s.estimates[2][j]) <= agreement*tolerances[j]) {
				return false
			}
		}
	}
	return true
}
