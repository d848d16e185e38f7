package dist

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// curve is a continuous distribution on the positive numbers.
type curve interface {
	// tails returns P(X <= x) and P(X > x) for x > 0, each to full relative precision. The package distuv cannot
	// be used for this, because it often computes one tail as 1 minus the other.
	tails(x float64) (below, above float64)
	draw(rng *rand.Rand) float64
}

// densityOf returns a curve's density at x, or NaN if the curve does not provide a density.
func densityOf(c curve, x float64) float64 {
	if dense, ok := c.(interface{ density(x float64) float64 }); ok {
		return dense.density(x)
	}
	return math.NaN()
}

// outline is what must be known about a curve in order to sum over its tail: its support, its kinks and how it
// decays.
type outline struct {
	least, most float64
	kinks       []float64 // where the survival function is not smooth, in rising order
	// From powerFrom on, the survival function is a multiple of x^-index, so the moments of order index and higher
	// are infinite. The index is +Inf if the tail is lighter than any power.
	index, powerFrom float64
}

var plainOutline = outline{most: math.Inf(1), index: math.Inf(1)}

func outlineOf(c curve) outline {
	if own, ok := c.(interface{ outline() outline }); ok {
		return own.outline()
	}
	return plainOutline
}

// mapped returns the outline of f(X), where f is an increasing function that keeps the index of the tail.
func (o outline) mapped(f func(float64) float64) outline {
	kinks := make([]float64, len(o.kinks))
	for i, x := range o.kinks {
		kinks[i] = f(x)
	}
	return outline{f(o.least), f(o.most), kinks, o.index, f(o.powerFrom)}
}

// fromHazard returns P(X <= x) and P(X > x) = exp(-h), given the cumulative hazard h at x.
func fromHazard(h float64) (below, above float64) {
	if h > math.Ln2 { // Compute the smaller tail, since the greater one loses no digits by subtraction.
		above = math.Exp(-h)
		return 1 - above, above
	}
	below = -math.Expm1(-h)
	return below, 1 - below
}

// exponential is the exponential distribution, given by its rate.
type exponential float64

func readExponential(r *reader) shape {
	if r.has("rate") == r.has("mean") {
		r.problems.Addf("", "an exponential needs either rate or mean, and not both")
		return nil
	}
	if r.has("mean") {
		return continuous{exponential(1 / r.number("mean", input.Positive))}
	}
	return continuous{exponential(r.number("rate", input.Positive))}
}

func (rate exponential) tails(x float64) (below, above float64) {
	return fromHazard(float64(rate) * x)
}

// variations is the range of the coefficient of variation that a study may give.
var variations = input.Bounds{Min: 1e-4, Max: 1e4}

type gamma struct{ shape, rate float64 }

func readGamma(r *reader) shape {
	switch r.form("a gamma", "shape rate", "shape scale", "mean cv") {
	case "shape rate":
		return continuous{gamma{r.number("shape", input.Positive), r.number("rate", input.Positive)}}
	case "shape scale":
		return continuous{gamma{r.number("shape", input.Positive), 1 / r.number("scale", input.Positive)}}
	case "mean cv":
		mean, cv := r.number("mean", input.Positive), r.number("cv", variations)
		return continuous{gamma{notation.Snap(1 / (cv * cv)), 1 / (mean * cv * cv)}}
	}
	return nil
}

func readErlang(r *reader) shape {
	return continuous{gamma{r.number("shape", input.Counts(1, math.Inf(1))), r.number("rate", input.Positive)}}
}

func (g gamma) tails(x float64) (below, above float64) {
	x *= g.rate
	if math.IsInf(x, 1) {
		return 1, 0
	}
	return mathext.GammaIncReg(g.shape, x), mathext.GammaIncRegComp(g.shape, x)
}

type lognormal struct{ meanlog, sdlog float64 }

func readLognormal(r *reader) shape {
	switch r.form("a lognormal", "meanlog sdlog", "mean cv") {
	case "meanlog sdlog":
		return continuous{lognormal{r.number("meanlog", input.Finite), r.number("sdlog", input.Positive)}}
	case "mean cv":
		mean, cv := r.number("mean", input.Positive), r.number("cv", variations)
		variance := math.Log1p(cv * cv) // of the logarithm
		return continuous{lognormal{math.Log(mean) - variance/2, math.Sqrt(variance)}}
	}
	return nil
}

func (l lognormal) tails(x float64) (below, above float64) {
	z := (math.Log(x) - l.meanlog) / (l.sdlog * math.Sqrt2)
	return math.Erfc(-z) / 2, math.Erfc(z) / 2
}

type weibull struct{ shape, scale float64 }

func readWeibull(r *reader) shape {
	return continuous{weibull{r.number("shape", input.Positive), r.number("scale", input.Positive)}}
}

func (w weibull) tails(x float64) (below, above float64) {
	return fromHazard(math.Pow(x/w.scale, w.shape))
}

// The families whose tails can be heavy also provide densities, because a difference of their tails loses digits
// far out. See [continuous.mass].

func (l lognormal) density(x float64) float64 {
	z := (math.Log(x) - l.meanlog) / l.sdlog
	return math.Exp(-z*z/2) / (x * l.sdlog * math.Sqrt2 * math.SqrtPi)
}

func (w weibull) density(x float64) float64 {
	hazard := math.Pow(x/w.scale, w.shape)
	return w.shape * hazard / x * math.Exp(-hazard)
}
