package optimize

// Under unit = "auto" a looser tolerance allows far coarser lattices, so Nelder-Mead works in two stages. It first
// explores with rough trials, which are solved only to roughTolerance. It then polishes: it repeats the line
// search at the study's own tolerance, from each rough point whose objective is within
//
//	2 × roughPrecision × |the best objective|
//
// of the best. Only the trials of the second stage can be reported as the answer.

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study"
)

const (
	roughTolerance = study.RoughTolerance
	// The engine's estimate of its error is cautious, so rough trials are mostly right to roughPrecision. At that
	// precision they can tell apart about roughPositions values of a real key.
	roughPrecision = 0.002
	roughPositions = 100
	mostContenders = 6 // the most rough points that are polished for each q
	// Before ruin is compared with q, it is raised by errorMargin times its estimated error.
	errorMargin = 3
)

// roughMark ends the name of a point in a checkpoint if the point was solved only to roughTolerance.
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
		// Repeat each rough trial that seems better than the answer, or the trace would contradict the answer.
		for _, t := range ranked {
			if !g.better(t, g.best) || g.infeasibility(t) > 0 {
				break
			}
			g.try(wait, t.point)
		}
	})
	s.trials = slices.DeleteFunc(s.trials, func(t *trial) bool { return t.rough && s.known[t.point] != nil })
}

// contenders returns the best of the ranked trials, and the trials that the error of a rough trial cannot tell
// from the best. No two contenders differ only in the keys that will slide.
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
	if len(found) == 0 { // no rough trial had values, so nothing was polished
		return s.trials
	}
	return found
}
