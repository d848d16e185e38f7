package policy

import (
	"math"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/internal/abort"
)

// For each Lagrange multiplier L >= 0, no policy with P(ruin) <= q pays more than
//
//	max over all policies of (E[S] - L P(ruin)) + L q.
//
// A backward pass finds that maximum. The bound is convex in L, and cutting planes find its minimum.
//
// Kelley, J. E. (1960). The cutting-plane method for solving convex programs. Journal of the
// Society for Industrial and Applied Mathematics 8(4), 703-712.

// Vertex is the outcome of the best policy for a multiplier.
type Vertex struct {
	backward.Policy
	Multiplier float64 // +Inf for the least ruin
}

// Frontier is the concave frontier of some policies, as far as it has been found.
type Frontier struct {
	bestPolicy func(lagrangeMultiplier float64) backward.Policy
	accuracy   float64

	safest, richest Vertex
	between         []Vertex
}

// NewFrontier finds the two ends. Heights will have some relative accuracy.
func NewFrontier(bestPolicy func(lagrangeMultiplier float64) backward.Policy, accuracy float64) *Frontier {
	f := &Frontier{bestPolicy: bestPolicy, accuracy: accuracy}
	f.safest = f.vertex(math.Inf(1))
	f.richest = f.vertex(0)
	return f
}

func (f *Frontier) vertex(multiplier float64) Vertex {
	return Vertex{f.bestPolicy(multiplier), multiplier}
}

// Bracket is the frontier at one limit on ruin.
type Bracket struct {
	// Height is the most that any of the policies pays, or NaN if none is that safe.
	Height float64
	// Safe and Rich are the nearest vertices within the limit and beyond it. Where there is
	// none on one side, both are that end of the frontier.
	Safe, Rich Vertex
}

// At returns the frontier at the ruin probability q.
func (f *Frontier) At(q float64) Bracket {
	safe, rich := f.safest, f.richest
	switch {
	case q >= rich.Ruin:
		return Bracket{rich.Mean, rich, rich}
	case q < safe.Ruin:
		return Bracket{math.NaN(), safe, safe}
	}
	narrow := func(found Vertex) {
		if found.Ruin > q && found.Ruin <= rich.Ruin {
			rich = found
		} else if found.Ruin <= q && found.Ruin >= safe.Ruin {
			safe = found
		}
	}
	for _, found := range f.between {
		narrow(found)
	}
	const tries = 200
	for range tries {
		multiplier := max(rich.Mean-safe.Mean, 0) / (rich.Ruin - safe.Ruin)
		found := f.vertex(multiplier)
		f.between = append(f.between, found)
		lower := safe.Mean + multiplier*(q-safe.Ruin)   // a mix of safe and rich reaches it
		upper := found.Mean + multiplier*(q-found.Ruin) // nothing exceeds it
		narrow(found)
		if noise := 1e-14 * multiplier * q; upper-lower <= f.accuracy*upper+noise {
			return Bracket{max(upper, lower), safe, rich}
		}
	}
	abort.With(failure.NoConvergence("rounding kept it from settling"))
	return Bracket{}
}
