package refine

import (
	"math"
	"slices"
)

// sample is what one lattice gives for some quantities.
type sample struct {
	values    []float64
	roughness []float64 // of each, from the third differences of its stencil
	ripple    float64   // of the claims, in steps
}

// transform is the scale on which a quantity is interpolated and extrapolated.
// Rare outcomes fall about exponentially with the surplus, so it is the logarithm
// wherever that is defined and allowed.
type transform struct{ to, from func(float64) float64 }

func transformFor(values []float64, linear bool) transform {
	if linear || !(slices.Min(values) > 0) {
		identity := func(x float64) float64 { return x }
		return transform{identity, identity}
	}
	return transform{math.Log, math.Exp}
}

// unchanging reports whether values are all the same, as they are if a quantity
// is infinite or has no value.
func unchanging(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return x != values[0] && !(math.IsNaN(x) && math.IsNaN(values[0])) })
}

// interpolate combines a quantity's values at the points of a stencil.
func (st *stencil) interpolate(values []float64, linear bool) (value, roughness float64) {
	if unchanging(values) {
		return values[0], 0
	}
	scale := transformFor(values, linear || slices.Max(values) > 1e3*slices.Min(values))
	var differences [3]float64
	for i, p := range st.points {
		x := scale.to(values[i])
		value += p.weight * x
		for d, weight := range p.roughness {
			differences[d] += weight * x
		}
	}
	for _, d := range differences {
		roughness += math.Abs(scale.from(value+math.Abs(d)) - scale.from(value))
	}
	if math.IsNaN(value + roughness) {
		return 0, math.Inf(1)
	}
	return scale.from(value), roughness
}

// sequence holds the samples of the latest lattices, each with half the step of the one before.
type sequence []sample

func (q *sequence) add(s sample) {
	const kept = 5
	*q = append(*q, s)
	*q = (*q)[max(len(*q)-kept, 0):]
}

// fewestLattices returns the number before which no estimate is trusted.
func fewestLattices(tolerance float64) int {
	if tolerance >= 1e-3 {
		return 3
	}
	return 4
}

// extrapolate returns a quantity at a step of 0, and an estimate of its error.
//
// With v(h) = v + a h + b h² + c h³ + ..., the extrapolation
//
//	E(h) = (8 v(h) - 6 v(2h) + v(4h)) / 3
//
// is off by a multiple of h³, so E(h) - E(2h) is seven times what is left. Where
// the claims have atoms the error is irregular, and two extrapolations can agree
// by chance. So the estimate also takes in the change before the last, the
// roughness on the finest lattice, and the effect of a shift by the claims' ripple.
func (q sequence) extrapolate(quantity int, linear bool) (value, doubt float64) {
	n, last := len(q), q[len(q)-1]
	values := make([]float64, n)
	for i, s := range q {
		values[i] = s.values[quantity]
	}
	if n < 3 {
		return values[n-1], math.Inf(1)
	}
	if unchanging(values[n-3:]) {
		return values[n-1], last.roughness[quantity]
	}
	scale := transformFor(values, linear)
	v := make([]float64, n)
	for i, x := range values {
		v[i] = scale.to(x)
	}
	extrapolated := func(i int) float64 {
		switch i {
		case 0:
			return v[0]
		case 1:
			return 2*v[1] - v[0]
		}
		return (8*v[i] - 6*v[i-1] + v[i-2]) / 3
	}
	best, change := extrapolated(n-1), extrapolated(n-1)-extrapolated(n-2)
	earlier := math.Abs(extrapolated(n-2) - extrapolated(n-3))
	switch {
	case last.ripple > smoothRipple:
		earlier /= 4
	case n > 4:
		earlier /= 8
	default: // it is of a lower order, whose square is that of the terms left
		earlier *= min(2*math.Abs(scale.from(best+earlier)/scale.from(best)-1), 1.0/8)
	}
	doubt = max(math.Abs(change), earlier)
	doubt += 2 * last.ripple * math.Abs(v[n-1]-v[n-2]) // that difference is the effect of half a step
	if n > 3 {
		best += change / 7
	}
	value = scale.from(best)
	doubt = math.Abs(scale.from(best+doubt)-value) + last.roughness[quantity]
	if math.IsNaN(doubt) {
		return values[n-1], math.Inf(1)
	}
	return value, doubt
}
