package study

import (
	"math"

	"github.com/finetti/finetti/internal/study/grid"
	"github.com/finetti/finetti/model"
)

// revisedHorizon is the least horizon in discrete time at which the first release
// cut or capped the surplus without a bound on the effect.
const revisedHorizon = 2000

// Revised reports whether the study has a scenario for which the first release could
// give wrong values marked ok. It looks at every case, and so reads a file of
// scenarios once more.
func (s *Study) Revised() bool {
	space := s.Space()
	sizes := space.Sizes()
	tried := []int{sizes[0]} // how many values of each dimension can make a difference
	for i, a := range space.Axes {
		switch name := a.Key.Name; {
		case name != "time" && name != "horizon" && name != "strategy":
			tried = append(tried, 1)
		case a.IsRange():
			tried = append(tried, min(sizes[1+i], 2)) // its ends
		default:
			tried = append(tried, sizes[1+i])
		}
	}
	cursor := space.Cursor()
	at := make([]int, len(sizes))
	for position := range grid.Positions(tried) {
		for d, i := range position {
			at[d] = i * (sizes[d] - 1) / max(tried[d]-1, 1)
		}
		scenario, _ := cursor.At(at) // a fault in another key leaves these three as they are
		if s.revises(&scenario) {
			return true
		}
	}
	return false
}

func (s *Study) revises(scenario *model.Scenario) bool {
	if scenario.Time != model.Continuous {
		return scenario.Horizon >= revisedHorizon && scenario.Strategy != model.Fund
	}
	// In continuous time the fault was in the Laplace inversion, which any finite time needs.
	if d := s.Distribution; d != nil && (d.Time || d.Until > 0) {
		return true
	}
	return scenario.Horizon > 0 && !math.IsInf(scenario.Horizon, 1)
}
