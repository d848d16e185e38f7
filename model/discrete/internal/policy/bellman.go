package policy

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// At the end of period t, let M(z) and R(z) be the mean dividends and the probability of ruin
// that follow if the level z is kept. By Bellman's optimality equation, a level x keeps the z
// from min(x, keep) to x with the greatest gain
//
//	G(z) = v^t (M(z) - z) - L R(z).
//
// Here v is the discount and L the Lagrange multiplier. The best gain is a running maximum over the levels. A level
// whose gain sets a record pays nothing. Each run of such levels ends at a barrier, and the levels from there to
// the next record pay down to that barrier.

// Insurer is a problem that lies on a lattice and has no dividend rule, with the conditions that its schedules must
// meet.
type Insurer struct {
	*problem.Problem
	Pass *backward.Pass
	Keep int // the level that is never paid below
	// LeastGain is the least relative gain for which a schedule opens a further band.
	LeastGain float64
}

// place is a period, and the phase in which it ends.
type place struct{ period, phase int }

// decision chooses the dividends at one place. It sets kept[x] to the level that the level x keeps, given the mean
// dividends and the probability of ruin that follow from each level.
type decision func(at place, mean, ruin []float64, kept []int)

// induction makes backward passes for an insurer.
type induction struct {
	Insurer
	pass func(backward.Chooser) backward.Policy

	passes, states int // the number of passes made, and the number of states in the last
	kept           []int
}

// prepare readies the insurer's pass, for every level that can be reached from the insurer's start or from
// highestStart. Any earlier induction on the same pass becomes invalid.
func (in Insurer) prepare(ctx context.Context, highestStart int) *induction {
	return &induction{Insurer: in, pass: in.Pass.ChosenSchedules(ctx, in.Problem, highestStart)}
}

// run returns the outcome of a decision, and records its choices in made unless that is nil.
func (in *induction) run(decide decision, made choices) backward.Policy {
	const placeBytes = 600 // the memory for one place, over all the copies that a search holds and its table
	in.passes++
	in.states = 0
	var payments []rule.Payment
	return in.pass(func(period, phase int, mean, ruin []float64) []rule.Payment {
		at := place{period, phase}
		in.states += len(mean)
		in.kept = slices.Grow(in.kept[:0], len(mean))[:len(mean)]
		decide(at, mean, ruin, in.kept)
		payments = appendBands(payments[:0], in.kept)
		if made != nil {
			made[at] = slices.Clone(payments)
			in.Pass.Memory.Require(float64(len(made)) * placeBytes)
		}
		return payments
	})
}

// record returns the choices of a decision.
func (in *induction) record(decide decision) choices {
	made := choices{}
	in.run(decide, made)
	return made
}

// frontier returns the frontier of the schedules that obey some restrictions.
func (in *induction) frontier(restrictions []restriction, accuracy float64) *Frontier {
	return NewFrontier(func(multiplier float64) backward.Policy { return in.run(in.best(multiplier, restrictions), nil) }, accuracy)
}

// gain is the function G at one place.
type gain struct {
	presentValue, multiplier float64
	mean, ruin               []float64
}

// gainAt returns G for a multiplier. A multiplier of +Inf asks only for the least ruin.
func (in *induction) gainAt(at place, multiplier float64, mean, ruin []float64) gain {
	if math.IsInf(multiplier, 1) {
		return gain{0, 1, mean, ruin}
	}
	// The discount may underflow at a long horizon. Money is given a tiny worth even then, so that it still decides
	// between two levels with equal ruin.
	const least = 1e-200
	return gain{max(math.Pow(in.Discount, float64(at.period)), least), multiplier, mean, ruin}
}

func (g *gain) of(level int) float64 {
	return g.presentValue*(g.mean[level]-float64(level)) - g.multiplier*g.ruin[level]
}

// size returns the magnitude of the terms in a level's gain. A difference between gains is judged relative to it.
func (g *gain) size(level int) float64 {
	return g.presentValue*(g.mean[level]+float64(level)) + g.multiplier*g.ruin[level]
}

// restriction limits the levels that one state may keep.
type restriction struct {
	place
	level   int
	allowed lattice.Span
}

// best returns the decision with the greatest gain under some restrictions. If two restrictions apply to one state,
// the later one holds.
func (in *induction) best(multiplier float64, restrictions []restriction) decision {
	// A level that extends a run of records opens no band, so it need only gain more than rounding error.
	const roundingNoise = 1e-14
	return func(at place, mean, ruin []float64, kept []int) {
		g := in.gainAt(at, multiplier, mean, ruin)
		best, record := 0, math.Inf(-1)
		for level := range kept {
			if value := g.of(level); value > record || level <= in.Keep {
				margin := in.LeastGain
				if best == level-1 {
					margin = roundingNoise
				}
				if value-record > margin*g.size(level) || level <= in.Keep {
					best, record = level, value
				}
			}
			kept[level] = best
		}
		for _, r := range restrictions {
			if r.place == at && !r.allowed.Contains(kept[r.level]) {
				kept[r.level] = g.bestAmong(r.allowed)
			}
		}
	}
}

// bestAmong returns the level in a span that has the greatest gain. A tie goes to the lowest level.
func (g *gain) bestAmong(levels lattice.Span) int {
	best := levels.Lo
	for level := levels.Lo; level < levels.Hi; level++ {
		if g.of(level) > g.of(best) {
			best = level
		}
	}
	return best
}
