package dist

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	"github.com/finetti/finetti/internal/input"
)

// curve is a continuous distribution on the positive numbers.
type curve interface {
	// tails returns P(X <= x) and P(X > x) for x > 0, each to full relative
	// precision. (gonum's distuv takes several of them as 1 minus the other.)
	tails(x float64) (below, above float64)
	draw(rng *rand.Rand) float64
}

// fromHazard returns the tails where the cumulative hazard is h.
func fromHazard(h float64) (below, above float64) {
	return -math.Expm1(-h), math.Exp(-h)
}

// exponential has this rate.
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

type gamma struct{ shape, rate float64 }

func readGamma(r *reader) shape {
	return continuous{gamma{r.number("shape", input.Positive), r.number("rate", input.Positive)}}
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
	return continuous{lognormal{r.number("meanlog", input.Finite), r.number("sdlog", input.Positive)}}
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

// lomax is what a study calls pareto: the Pareto distribution of type II.
type lomax struct{ shape, scale float64 }

func readLomax(r *reader) shape {
	return continuous{lomax{r.number("shape", input.Positive), r.number("scale", input.Positive)}}
}

func (p lomax) tails(x float64) (below, above float64) {
	return fromHazard(p.shape * math.Log1p(x/p.scale))
}

// The distributions whose tails can be heavy also have densities.

func (l lognormal) density(x float64) float64 {
	z := (math.Log(x) - l.meanlog) / l.sdlog
	return math.Exp(-z*z/2) / (x * l.sdlog * math.Sqrt2 * math.SqrtPi)
}

func (w weibull) density(x float64) float64 {
	hazard := math.Pow(x/w.scale, w.shape)
	return w.shape * hazard / x * math.Exp(-hazard)
}

func (p lomax) density(x float64) float64 {
	return p.shape / p.scale * math.Pow(1+x/p.scale, -p.shape-1)
}
