package dist

// A discrete distribution is sampled by inversion, with a binary search of its cumulative
// weights. With E a standard exponential, a geometric is 1 + floor(E / -log(1 - p)), and a power
// tail is drawn where its hazard is E. A mixture picks a part, and the condition Y > 0 is met by
// rejection. See L. Devroye, Non-Uniform Random Variate Generation, Springer, 1986.

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model/internal/total"
)

// Sampler returns a function that draws Y. It draws from the distribution itself and
// then rounds, so it owes nothing to [Lattice.Table] or [Lattice.Tail].
// A draw is NaN if the distribution is beyond sampling.
func (l Lattice) Sampler(rng *rand.Rand) func() float64 { return l.def.sampler(l.grid, rng) }

// SamplerOf is [Lattice.Sampler] for a function of the variable, which it applies where
// [Law.Net] applies a treaty.
func (l Lattice) SamplerOf(rng *rand.Rand, f func(x float64) float64) func() float64 {
	g := l.grid
	g.change = &change{apply: f}
	return l.def.sampler(g, rng)
}

// change is a function that a sampler applies between the limit and the rounding.
type change struct {
	apply func(float64) float64
	// marksZero is set under the condition of being above 0, which is on the variable before
	// the change. A draw that fails it is then -1.
	marksZero bool
}

// mostRejections is the number of draws after which an event is too rare to sample.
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

// picker draws a position with a chance in proportion to its weight.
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
