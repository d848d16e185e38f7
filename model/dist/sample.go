package dist

// A discrete distribution is sampled by inversion, with a binary search of its cumulative weights. Let E be a
// standard exponential variable. A geometric variable is then 1 + floor(E / -log(1 - p)), and a variable with a
// power tail is the point at which its cumulative hazard equals E. A mixture first picks one of its parts, and the
// condition Y > 0 is met by rejection.
//
// Devroye, L. (1986). Non-Uniform Random Variate Generation. Springer.

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model/internal/total"
)

// Sampler returns a function that draws Y. That function draws from the unrounded distribution and then rounds, so
// it is an independent check on [Lattice.Table] and [Lattice.Tail].
//
// A draw that would take too much time or memory returns NaN instead. That happens if a discrete distribution has
// over 10^8 values, a compound sum has over 2^20 terms, or a million draws in a row fail a condition such as
// [Law.Positive].
func (l Lattice) Sampler(rng *rand.Rand) func() float64 { return l.def.sampler(l.grid, rng) }

// SamplerOf is like [Lattice.Sampler], but it applies f to each value after the limit and before the rounding.
// That is the point at which [Law.Net] applies a treaty.
func (l Lattice) SamplerOf(rng *rand.Rand, f func(x float64) float64) func() float64 {
	g := l.grid
	g.change = &change{apply: f}
	return l.def.sampler(g, rng)
}

// change is a function that a sampler applies between the limit and the rounding.
type change struct {
	apply func(float64) float64
	// marksZero is set within a distribution that is conditioned on being positive. The condition applies to the
	// value before the change, so a value of 0 is drawn as -1, which the condition then rejects.
	marksZero bool
}

// mostRejections is the number of rejected draws in a row after which a condition counts as too rare to sample.
const mostRejections = 1_000_000

func (d *definition) sampler(g grid, rng *rand.Rand) func() float64 {
	rejected := 0.0
	if d.positive && g.change != nil {
		g.change, rejected = &change{g.change.apply, true}, -1
	}
	draw := d.shape.sampler(d.apply(g), rng)
	if !d.positive {
		return draw
	}
	return func() float64 {
		for range mostRejections {
			y := draw()
			if y > rejected {
				return y
			}
		}
		return math.NaN()
	}
}

// drawRounding returns the lattice point for a drawn value x. Under mean rounding it chooses between two points at
// random.
func (g grid) drawRounding(x float64, rng *rand.Rand) float64 {
	if g.change != nil {
		if x == 0 && g.change.marksZero {
			return -1
		}
		x, g.limit = g.change.apply(min(x, g.limit)), math.Inf(1)
	}
	point, share := g.round(x)
	if !(share > 0) {
		return point
	}
	chance := rng.Float64()
	if chance < share {
		point++
	}
	return point
}

// picker returns a function that draws an index, with a probability in proportion to its weight. Unlike
// [numeric.Pick], it prepares for many draws from the same weights.
func picker(weights []float64, rng *rand.Rand) func() int {
	sums := floats.CumSum(make([]float64, len(weights)), weights)
	return func() int { return sort.SearchFloat64s(sums, (1-rng.Float64())*sums[len(sums)-1]) }
}

func (a atomic) sampler(g grid, rng *rand.Rand) func() float64 {
	origin := a.origin(g)
	if p, ok := a.atoms.(geometric); ok {
		return func() float64 {
			return g.drawRounding(math.Floor(rng.ExpFloat64()/-math.Log1p(-float64(p)))+1-origin, rng)
		}
	}
	if a.atoms.count() > maxAtoms {
		return math.NaN
	}
	var values, weights []float64
	for x, weight := range a.atoms.all() {
		values, weights = append(values, x), append(weights, weight)
	}
	pick := picker(weights, rng)
	return func() float64 { return g.drawRounding(values[pick()], rng) }
}

func (c continuous) sampler(g grid, rng *rand.Rand) func() float64 {
	return func() float64 { return g.drawRounding(max(c.curve.draw(rng), negligible*g.unit), rng) }
}

func (m mixture) sampler(g grid, rng *rand.Rand) func() float64 {
	var weights []float64
	var parts []func() float64
	for _, p := range m {
		weights = append(weights, p.weight)
		parts = append(parts, p.def.sampler(g, rng))
	}
	pick := picker(weights, rng)
	return func() float64 { return parts[pick()]() }
}

func (c compound) sampler(g grid, rng *rand.Rand) func() float64 {
	claims, size := c.claims.sampler(countGrid, rng), c.size.sampler(g, rng)
	return func() float64 {
		n := claims()
		if !(n <= total.MaxClaims) {
			return math.NaN()
		}
		sum := 0.0
		for range int(n) {
			sum += size()
		}
		return sum
	}
}

func (rate exponential) draw(rng *rand.Rand) float64 { return rng.ExpFloat64() / float64(rate) }

func (g gamma) draw(rng *rand.Rand) float64 {
	return distuv.Gamma{Alpha: g.shape, Beta: g.rate, Src: rng}.Rand()
}

func (l lognormal) draw(rng *rand.Rand) float64 {
	return distuv.LogNormal{Mu: l.meanlog, Sigma: l.sdlog, Src: rng}.Rand()
}

func (w weibull) draw(rng *rand.Rand) float64 {
	return distuv.Weibull{K: w.shape, Lambda: w.scale, Src: rng}.Rand()
}
