package plan

import (
	"slices"

	"github.com/finetti/finetti/internal/base/schedule"
)

// advanceCounter takes the state for each value of the counter through period t (Singer 2013). A dividend is due if
// the counter is at its highest value and the period starts at or above the threshold. It is paid after the claims.
// The counter then moves by the sides of the threshold on which the period starts and ends.
func (r *run) advanceCounter(states []*state, t int) []*state {
	moves := r.CounterMoves()
	bySides := [2][2][]int{{moves.BelowBelow, moves.BelowAbove}, {moves.AboveBelow, moves.AboveAbove}}
	next := make([]*state, len(states))
	for i := range next {
		next[i] = states[0].blank()
	}
	for value, s := range states {
		for startSide, started := range s.split(r.Threshold*(1+r.Growth) - r.tie) {
			if started.isEmpty() {
				continue
			}
			var due []schedule.Row
			if startSide == above && value == len(states)-1 {
				due = []schedule.Row{{Barrier: r.Threshold}}
			}
			for endSide, ended := range r.advanceAndPay(started, t, due).split(r.Threshold - r.tie) {
				next[bySides[startSide][endSide][value]-1].add(ended)
			}
		}
	}
	return next
}

// The sides of a level.
const (
	below = iota
	above
)

// split returns the parts of a state on each side of a level, which must be an edge of the mesh.
func (s *state) split(level float64) (sides [2]*state) {
	sides = [2]*state{s.blank(), s.blank()}
	first := 0 // node above the level
	for first < s.size() && s.node(first) < level {
		first++
	}
	first -= first % nodes
	for k, weights := range s.weights {
		sides[below].weights[k] = weights[:first]
		if first < len(weights) {
			sides[above].weights[k] = slices.Concat(make([]float64, first), weights[first:])
		}
	}
	for _, p := range s.points {
		side := below
		if p.surplus >= level {
			side = above
		}
		sides[side].points = append(sides[side].points, p)
	}
	return sides
}
