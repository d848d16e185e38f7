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
// A backward pass finds that maximum. The bound is convex in L, and the cutting-plane method
// finds its minimum.
//
// Kelley, J. E. (1960). The cutting-plane method for solving convex programs. Journal of the
// Society for Industrial and Applied Mathematics 8(4), 703-712.

// Vertex is the outcome of the best policy for a multiplier.
type Vertex struct {
	backward.Policy
	Multiplier float64 // +Inf for the least ruin
}

// Frontier is the concave frontier of mean dividends against ruin, for some set of policies. It computes vertices
// as they are needed, and remembers them.
type Frontier struct {
	bestPolicy func(lagrangeMultiplier float64) backward.Policy
	accuracy   float64

	safest, richest Vertex
	between         []Vertex
}

// NewFrontier computes the two ends of a frontier. The heights that it gives later have the relative error
// accuracy.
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
	// Height bounds the mean dividends of any policy within the limit. It is NaN if no policy is that safe.
	Height float64
	// Safe is the nearest vertex whose ruin is within the limit, and Rich is the nearest beyond it. If the limit lies
	// past an end of the frontier, both are that end.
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
	const (
		tries         = 200   // only a guard: the method ends by itself unless rounding prevents it
		roundingError = 1e-14 // relative, in the probability of ruin
	)
	for range tries {
		multiplier := max(rich.Mean-safe.Mean, 0) / (rich.Ruin - safe.Ruin)
		found := f.vertex(multiplier)
		f.between = append(f.between, found)
		lower := safe.Mean + multiplier*(q-safe.Ruin)   // a random choice between safe and rich pays this
		upper := found.Mean + multiplier*(q-found.Ruin) // no policy pays more than this
		narrow(found)
		if noise := roundingError * multiplier * q; upper-lower <= f.accuracy*upper+noise {
			return Bracket{max(upper, lower), safe, rich}
		}
	}
	abort.With(failure.NoConvergence("rounding kept it from settling"))
	return Bracket{}
}
