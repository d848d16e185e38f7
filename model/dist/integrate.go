package dist

// Adaptive quadrature by the 4-point Gauss-Lobatto rule and its 7-point Kronrod extension,
// whose nodes on [-1, 1] are ±1, ±1/√5, and for the second also 0 and ±√(2/3): W. Gander
// and W. Gautschi, "Adaptive quadrature - revisited", BIT 40(1), 2000, 84-101.

import "math"

// integrate returns the integral from a to b of an f >= 0 with at most one peak, to about
// 1e-13 of its value. The rules include both ends, so that they cannot miss a
// sudden fall in f as gonum's Gauss-Legendre rule can.
func integrate(f func(float64) float64, a, b float64) float64 {
	return integrateWithin(f, a, b, 0)
}

// integrateWithin is [integrate] where an error well under some size does no harm either.
func integrateWithin(f func(float64) float64, a, b, harmless float64) float64 {
	return refine(f, a, b, f(a), f(b), max(harmless, negligible), 50)
}

// refine halves an interval until the two rules agree. The error of the second is then
// far less than their difference.
func refine(f func(float64) float64, a, b, fa, fb, floor float64, depth int) float64 {
	mid, half := (a+b)/2, (b-a)/2
	inner, outer := half/math.Sqrt(5), half*math.Sqrt(2.0/3)
	fmid := f(mid)
	ends := fa + fb
	inners := f(mid-inner) + f(mid+inner)
	outers := f(mid-outer) + f(mid+outer)
	lobatto := half * (ends + 5*inners) / 6
	kronrod := half * (77*ends + 432*outers + 625*inners + 672*fmid) / 1470
	if depth == 0 || !(math.Abs(kronrod-lobatto) > max(1e-11*kronrod, floor)) {
		return kronrod
	}
	floor = max(floor, 1e-16*kronrod) // smaller errors are lost in the sum
	return refine(f, a, mid, fa, fmid, floor, depth-1) + refine(f, mid, b, fmid, fb, floor, depth-1)
}
