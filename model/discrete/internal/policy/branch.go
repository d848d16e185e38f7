package policy

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// Without random choices the problem resembles the knapsack problem, and is NP-hard (Feinberg 2000). The best
// schedule may lie under the frontier, between the two vertices on either side of q. It is found by branch and
// bound (Land and Doig 1960).
//
// Change the schedule of the safe vertex into the schedule of the rich vertex, one state at a time. At some state
// ruin passes q, and the schedule just before that change is a candidate. That state then divides all schedules
// into two halves, by whether they keep less or more surplus there. Each half has a frontier of its own, which
// bounds what its schedules can pay.
//
// Feinberg, E. A. (2000). Constrained discounted Markov decision processes and Hamiltonian cycles.
// Mathematics of Operations Research 25(1), 130-140.
// Land, A. H. and Doig, A. G. (1960). An automatic method of solving discrete programming problems.
// Econometrica 28(3), 497-520.

const (
	// A model with at most fewStates states is solved to exactTolerance, which is the accuracy of its values.
	fewStates      = 200
	exactTolerance = 1e-9

	// These bound the time of a search. It ends once its passes have covered mostStates states in all, where each pass
	// counts passOverhead states more than it has. It may always make fewestPasses passes.
	mostStates   = 2e7
	passOverhead = 1000 // in states
	fewestPasses = 25
)

// subset is the set of schedules that obey some restrictions, with its frontier at q.
type subset struct {
	restrictions []restriction
	Bracket
}

// branchAndBound improves the search's best schedule, and returns an upper bound on what any schedule can pay.
func (s *search) branchAndBound(whole Bracket) (most float64) {
	tolerance := Tolerance
	if s.states <= fewStates {
		tolerance = exactTolerance
	}
	lastPass := s.passes + max(mostStates/(s.states+passOverhead), fewestPasses)
	open := []subset{{nil, whole}} // in order of their bounds, with the highest last
	for len(open) > 0 {
		highest := open[len(open)-1]
		if highest.Height-s.mean <= tolerance*highest.Height || s.passes > lastPass {
			return max(highest.Height, s.mean)
		}
		open = open[:len(open)-1]
		for _, restrictions := range s.divide(highest, tolerance) {
			half := subset{restrictions, highest.Bracket} // the parent's bound stands if no passes are left
			if s.passes <= lastPass {
				half.Bracket = s.frontier(restrictions, frontierAccuracy).At(s.q)
			}
			if !math.IsNaN(half.Height) {
				open = append(open, half)
			}
		}
		slices.SortStableFunc(open, func(a, b subset) int { return cmp.Compare(a.Height, b.Height) })
	}
	return s.mean
}

// divide tries the candidates of a subset, and keeps any that improves on the best schedule. It returns the
// restrictions that define the subset's two halves, or nil if the subset cannot be divided.
func (s *search) divide(whole subset, tolerance float64) [][]restriction {
	safe := s.record(s.best(whole.Safe.Multiplier, whole.restrictions))
	rich := s.record(s.best(whole.Rich.Multiplier, whole.restrictions))
	// A candidate has more bands than a vertex, so it replaces the best schedule only if it gains half the tolerance.
	try := func(decide decision) backward.Policy {
		outcome := s.run(decide, nil)
		if outcome.Ruin <= s.q && outcome.Mean-s.mean > tolerance/2*outcome.Mean {
			s.choices, s.mean, s.multiplier = s.record(decide), outcome.Mean, whole.Safe.Multiplier
		}
		return outcome
	}
	// mixed follows the rich vertex at the given number of differing places, and at the given number of levels in the
	// next such place. Elsewhere it follows the safe vertex.
	differing := slices.DeleteFunc(safe.places(), func(at place) bool { return slices.Equal(safe[at], rich[at]) })
	mixed := func(places, levels int) decision {
		return func(at place, _, _ []float64, kept []int) {
			safe.follow(at, kept)
			switch i, differs := slices.BinarySearchFunc(differing, at, comparePlaces); {
			case differs && i < places:
				rich.follow(at, kept)
			case differs && i == places:
				rich.follow(at, kept[:levels])
			}
		}
	}
	try(mixed(0, 0))
	if len(differing) == 0 {
		return nil
	}

	// Ruin need not be monotone for bisection to work here. It always ends between a mixture whose ruin is within q
	// and a neighbour whose ruin is beyond q.
	places := sort.Search(len(differing)-1, func(n int) bool { return try(mixed(n+1, 0)).Ruin > s.q })
	at := differing[places]
	level := sort.Search(safe.levels(at)-1, func(n int) bool { return try(mixed(places, n+1)).Ruin > s.q })
	cut := max(safe.keptFrom(at, level), rich.keptFrom(at, level))

	allowed := lattice.Between(min(s.Keep, level), level+1)
	for _, r := range whole.restrictions {
		if r.place == at && r.level == level {
			allowed = r.allowed
		}
	}
	var halves [][]restriction
	for _, side := range []lattice.Span{lattice.Under(cut), lattice.From(cut)} {
		if part := allowed.Intersect(side); !part.Empty() {
			halves = append(halves, append(slices.Clip(whole.restrictions), restriction{at, level, part}))
		}
	}
	return halves
}
