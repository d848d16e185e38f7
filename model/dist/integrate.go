package dist

// This file has adaptive quadrature by the 4-point Gauss-Lobatto rule and its 7-point Kronrod extension. On [-1,
// 1] the first rule has the nodes ±1 and ±1/√5, and the second adds 0 and ±√(2/3).
//
// Gander, W. and Gautschi, W. (2000). Adaptive quadrature - revisited. BIT 40(1), 84-101.

import "math"

// integrate returns the integral of f from a to b, with a relative error of about 1e-13. The function must be
// non-negative and have at most one peak. Both rules include the ends of an interval, so they cannot miss a sudden
// drop in f, as gonum's Gauss-Legendre rule can.
func integrate(f func(float64) float64, a, b float64) float64 {
	return integrateWithin(f, a, b, 0)
}

// integrateWithin is like [integrate], but it also accepts an absolute error that is well under harmless.
func integrateWithin(f func(float64) float64, a, b, harmless float64) float64 {
	const maxDepth = 50 // After this many halvings, the nodes of an interval barely differ as float64 values.
	return bisect(f, a, b, f(a), f(b), max(harmless, negligible), maxDepth)
}

// bisect halves an interval until the two rules agree, or differ by at most floor. The error of the Kronrod rule
// is then far less than their difference.
func bisect(f func(float64) float64, a, b, fa, fb, floor float64, depth int) float64 {
	const (
		agreement = 1e-11 // the relative difference of the two rules at which the Kronrod rule is accepted
		precision = 1e-16 // the share of an integral under which an error is lost in rounding
	)
	mid, half := (a+b)/2, (b-a)/2
	inner, outer := half/math.Sqrt(5), half*math.Sqrt(2.0/3)
	fmid := f(mid)
	ends := fa + fb
	inners := f(mid-inner) + f(mid+inner)
	outers := f(mid-outer) + f(mid+outer)
	lobatto := half * (ends + 5*inners) / 6
	kronrod := half * (77*ends + 432*outers + 625*inners + 672*fmid) / 1470
	if depth == 0 || !(math.Abs(kronrod-lobatto) > max(agreement*kronrod, floor)) {
		return kronrod
	}
	floor = max(floor, precision*kronrod)
	return bisect(f, a, mid, fa, fmid, floor, depth-1) + bisect(f, mid, b, fmid, fb, floor, depth-1)
}
