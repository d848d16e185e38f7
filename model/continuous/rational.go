package continuous

// This file saves most of the solutions that a table of the time of ruin needs, by rational
// interpolation. The transform φ of the probability of ruin is analytic in the right half-plane, so
// a rational function through a few dozen of its values gives the hundreds of others. That pays
// when each value needs the solution of a large system.
//
// The function is Thiele's continued fraction, through the known values and their complex
// conjugates:
//
//	r(s) = a₀ + (s - s₀) / (a₁ + (s - s₁) / (a₂ + ...)).
//
// Each next point is the one that the fraction so far fits worst, which keeps the method stable.
//
// The fraction is accepted for a set of nodes on two conditions. It must agree at every node with
// the two fractions before it, and the last three values that were solved for must have been
// predicted correctly. The last node is solved for first, then the first node, and then the node at
// which the fractions differ most. So if a transform is far from rational, every node ends up being
// solved for.
//
// Celis, O. S. (2024). Numerical continued fraction interpolation. Ukrainian Mathematical Journal
// 76, 635–648.

import (
	"math"
	"math/cmplx"
	"slices"
)

// continuedFraction is Thiele's fraction, with the points sᵢ and the coefficients aᵢ.
type continuedFraction struct{ points, coefficients []complex128 }

func (f continuedFraction) at(s complex128) (value complex128) {
	for i, a := range slices.Backward(f.coefficients) {
		if i < len(f.points)-1 {
			a += (s - f.points[i]) / value
		}
		value = a
	}
	return value
}

// sample is a value of the transform that was solved for, and not interpolated.
type sample struct{ s, value complex128 }

// fitFraction returns a continued fraction through the samples. It stops adding points as soon as
// it fits all the remaining samples to rounding.
func fitFraction(samples []sample) (f continuedFraction) {
	const rounding = 4e-16 // about two units in the last place
	left, size := slices.Clone(samples), 0.0
	for _, known := range samples {
		size = max(size, cmplx.Abs(known.value))
		if imag(known.s) != 0 {
			left = append(left, sample{cmplx.Conj(known.s), cmplx.Conj(known.value)})
		}
	}
	for len(left) > 0 {
		worst, miss := 0, 0.0
		for i, point := range left {
			if gap := cmplx.Abs(f.at(point.s) - point.value); !(gap <= miss) {
				worst, miss = i, gap
			}
		}
		if miss <= rounding*size {
			break
		}
		next := left[worst]
		for i, point := range f.points { // the coefficient is an inverse difference
			next.value = (next.s - point) / (next.value - f.coefficients[i])
		}
		f.points, f.coefficients = append(f.points, next.s), append(f.coefficients, next.value)
		left = slices.Delete(left, worst, worst+1)
	}
	return f
}

// interpolator approximates one transform. It keeps its samples across all the inversions of a
// table.
type interpolator struct {
	samples   []sample
	fractions [3]continuedFraction // the three latest fits, with the newest last
}

// mostSamples is the number of samples after which the interpolation is given up. It must be well
// above the few dozen that a smooth transform needs, and it limits the cost of the fits.
const mostSamples = 100

// values returns the transform at each node, or nil if it cannot be interpolated. The function
// allowed gives the error that is allowed at a node, and solve computes the transform there
// exactly.
func (in *interpolator) values(nodes []complex128, allowed func(s complex128) float64, solve func(s complex128) complex128) []complex128 {
	const predictionsNeeded = 3 // more than one, since a single prediction can be right by chance
	values, isSolved := make([]complex128, len(nodes)), make([]bool, len(nodes))
	for next, predicted := len(nodes)-1, 0; len(in.samples) < mostSamples; {
		s := nodes[next]
		values[next], isSolved[next] = solve(s), true
		predicted++
		if !(cmplx.Abs(in.fractions[2].at(s)-values[next]) <= allowed(s)) {
			predicted = 0
		}
		in.samples = append(in.samples, sample{s, values[next]})
		in.fractions = [...]continuedFraction{in.fractions[1], in.fractions[2], fitFraction(in.samples)}

		greatestSpread := math.Inf(-1)
		for i, s := range nodes {
			if isSolved[i] {
				continue
			}
			values[i] = in.fractions[2].at(s)
			spread := max(cmplx.Abs(in.fractions[0].at(s)-values[i]), cmplx.Abs(in.fractions[1].at(s)-values[i])) / allowed(s)
			if math.IsNaN(spread) {
				spread = math.Inf(1)
			}
			if spread > greatestSpread {
				next, greatestSpread = i, spread
			}
		}
		if !isSolved[0] {
			next = 0
		} else if greatestSpread < 0 || greatestSpread <= 1 && predicted >= predictionsNeeded {
			return values
		}
	}
	return nil
}
