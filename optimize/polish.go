package optimize

// Under unit = "auto" a looser tolerance needs far coarser lattices, so Nelder-Mead works
// in two stages. It explores with rough trials, to roughTolerance. It then polishes: it
// repeats the line search at the study's own tolerance, from each rough point that is within
//
//	2 × roughPrecision × |the best objective|
//
// of the best. Only such precise trials can be reported as the answer.

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study"
)

const (
	roughTolerance = study.RoughTolerance
	// The estimate of the error is cautious, so rough trials are mostly right to
	// roughPrecision. They can tell apart about roughPositions values of a real key.
	roughPrecision = 0.002
	roughPositions = 100
	mostContenders = 6 // for each q
	// errorMargin times its estimated error is added to ruin, before it is compared with q.
	errorMargin = 3
)

// roughMark follows a point in a checkpoint, if it was found to roughTolerance.
const roughMark = "~"

// polish searches again for each q, from the best of the rough trials.
func (s *search) polish(wait waiter) {
	explored := slices.Clone(s.trials)
	s.rough = false
	s.explored = s.known
	s.known = map[point]*trial{}
	together(wait, len(s.levels), func(i int, wait waiter) {
		g := s.newGoal(s.levels[i])
		ranked := slices.SortedStableFunc(slices.Values(explored), g.compare)
		dims := s.slidingDims()
		if !s.spec.Finite() {
			dims = s.realDims()
		}
		contenders := g.contenders(ranked, dims)
		together(wait, len(contenders), func(j int, wait waiter) {
			t := g.try(wait, contenders[j].point)
			for turn := 0; t != nil && turn < len(dims) && (turn == 0 || g.infeasibility(t) > 0); turn++ {
				t = g.slide(wait, t.point, dims[turn])
			}
		})
		// Repeat each rough trial that seems better, or the trace would contradict the answer.
		for _, t := range ranked {
			if !g.better(t, g.best) || g.infeasibility(t) > 0 {
				break
			}
			g.try(wait, t.point)
		}
	})
	s.trials = slices.DeleteFunc(s.trials, func(t *trial) bool { return t.rough && s.known[t.point] != nil })
}

// contenders returns the best of the ranked trials, and those that its error
// leaves in doubt. No two differ only in the keys that will slide.
func (g *goal) contenders(ranked []*trial, dims []int) (found []*trial) {
	if !g.spec.Over[dims[0]].Real {
		dims = dims[:1]
	}
	best := ranked[0]
	lines := map[point]bool{}
	for _, t := range ranked {
		near := g.infeasibility(t) == 0 && t.cost-best.cost <= 2*roughPrecision*math.Abs(best.cost)
		if len(found) == mostContenders || t != best && !near {
			break
		}
		line := t.point
		for _, d := range dims {
			line = line.with(d, 0)
		}
		if !lines[line] {
			lines[line] = true
			found = append(found, t)
		}
	}
	return found
}

// precise returns the trials that were found to the study's own tolerance.
func (s *search) precise() []*trial {
	found := slices.DeleteFunc(slices.Clone(s.trials), func(t *trial) bool { return t.rough })
	if len(found) == 0 { // no rough trial had values to go on from
		return s.trials
	}
	return found
}
