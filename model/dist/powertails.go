package dist

import (
	"math"
	"math/rand/v2"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
)

// The families in this file can have a tail that decays as a power of x, and then only some of their moments are
// finite. Their parameters are as in the R packages actuar and evd.

// A power tail is treated as its leading term alone, from the point at which that term is powerDominance times the
// next. The relative error of doing so is about 1 / powerDominance.
const powerDominance = 1e14

// lomax is what a study calls pareto: the Pareto distribution of type II.
type lomax struct{ shape, scale float64 }

func readLomax(r *reader) shape {
	return continuous{lomax{r.number("shape", input.Positive), r.number("scale", input.Positive)}}
}

func (p lomax) tails(x float64) (below, above float64) {
	return fromHazard(p.shape * math.Log1p(x/p.scale))
}

func (p lomax) density(x float64) float64 {
	return p.shape / p.scale * math.Pow(1+x/p.scale, -p.shape-1)
}

func (p lomax) draw(rng *rand.Rand) float64 { return p.scale * math.Expm1(rng.ExpFloat64()/p.shape) }

func (p lomax) outline() outline {
	return outline{most: math.Inf(1), index: p.shape, powerFrom: powerDominance * p.scale}
}

// burr has the survival function (1 + (x / scale)^shape2)^-shape1.
type burr struct{ shape1, shape2, scale float64 }

func readBurr(r *reader) shape {
	return continuous{burr{r.number("shape1", input.Positive), r.number("shape2", input.Positive), r.number("scale", input.Positive)}}
}

// logBase returns log(1 + (x / scale)^shape2), even where the power itself would overflow.
func (b burr) logBase(x float64) float64 {
	if x <= b.scale {
		return math.Log1p(math.Pow(x/b.scale, b.shape2))
	}
	return b.shape2*math.Log(x/b.scale) + math.Log1p(math.Pow(b.scale/x, b.shape2))
}

func (b burr) tails(x float64) (below, above float64) { return fromHazard(b.shape1 * b.logBase(x)) }

func (b burr) density(x float64) float64 {
	logBase := b.logBase(x)
	return b.shape1 * b.shape2 / x * -math.Expm1(-logBase) * math.Exp(-b.shape1*logBase)
}

func (b burr) draw(rng *rand.Rand) float64 {
	logBase := rng.ExpFloat64() / b.shape1
	return b.scale * math.Exp((logBase+math.Log(-math.Expm1(-logBase)))/b.shape2)
}

func (b burr) outline() outline {
	return outline{most: math.Inf(1), index: notation.Snap(b.shape1 * b.shape2), powerFrom: b.scale * math.Pow(powerDominance, 1/b.shape2)}
}

// generalisedPareto has the survival function (1 + shape (x - location) / scale)^(-1 / shape).
// With a shape of 0 it is an exponential distribution, and with a negative shape it has an upper bound.
type generalisedPareto struct{ shape, scale, location float64 }

func readGeneralisedPareto(r *reader) shape {
	p := generalisedPareto{shape: r.number("shape", input.Finite), scale: r.number("scale", input.Positive)}
	if r.has("location") {
		p.location = r.number("location", input.NonNegative)
	}
	return continuous{p}
}

func (p generalisedPareto) hazard(x float64) float64 {
	return observed.Hazard(p.shape, max(x-p.location, 0)/p.scale)
}

func (p generalisedPareto) tails(x float64) (below, above float64) { return fromHazard(p.hazard(x)) }

func (p generalisedPareto) density(x float64) float64 {
	hazard := p.hazard(x)
	if x < p.location || math.IsInf(hazard, 1) {
		return 0
	}
	return math.Exp(-(1+p.shape)*hazard) / p.scale
}

func (p generalisedPareto) draw(rng *rand.Rand) float64 {
	excess := rng.ExpFloat64()
	if p.shape != 0 {
		excess = math.Expm1(p.shape*excess) / p.shape
	}
	return p.location + p.scale*excess
}

func (p generalisedPareto) outline() outline {
	o := plainOutline
	o.least, o.kinks = p.location, []float64{p.location}
	switch {
	case p.shape > 0:
		o.index, o.powerFrom = notation.Snap(1/p.shape), powerDominance*(p.location+p.scale/p.shape)
	case p.shape < 0:
		o.most = p.location - p.scale/p.shape
		o.kinks = append(o.kinks, o.most)
	}
	return o
}
