package study

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// This file chooses the scenarios that stand for a grid which is too large to go through.

// sampleSize is the number of scenarios up to which a grid is probed in full.
const sampleSize = 1000

// probes yields the positions at which a grid is checked. For a small grid these are all its positions. For a
// large grid they are each case, each listed value, the ends of each range, and a random sample of the rest.
func probes(space *grid.Grid) iter.Seq[[]int] {
	sizes := space.Sizes()
	if space.Count() <= sampleSize {
		return grid.Positions(sizes)
	}
	return func(yield func([]int) bool) {
		at := make([]int, len(sizes))
		for d, size := range sizes {
			for i := 0; i < size; i++ {
				if d > 0 && space.Axes[d-1].IsRange() && i == 2 {
					i = size - 1
				}
				at[d] = i
				if !yield(at) {
					return
				}
			}
			at[d] = 0
		}
		rng := rand.New(rand.NewPCG(1, 1))
		for range sampleSize {
			for d, size := range sizes {
				at[d] = rng.IntN(size)
			}
			if !yield(at) {
				return
			}
		}
	}
}

// representatives yields the scenarios by which a question about the whole grid is decided. It yields the [probes]
// first. It then yields every case, or every row of a scenario file, under every combination of the values of the
// deciding keys. A scenario with a faulty value is yielded as far as it could be made.
func representatives(space *grid.Grid, deciding ...string) iter.Seq[model.Scenario] {
	return func(yield func(model.Scenario) bool) {
		if !eachProbe(space, yield) || space.File == nil && space.Count() <= sampleSize {
			return
		}
		sizes := space.Sizes()
		tried := slices.Clone(sizes)
		for i, a := range space.Axes {
			if !slices.Contains(deciding, a.Key.Name) {
				tried[1+i] = 1
			} else if a.IsRange() {
				tried[1+i] = min(a.Len(), 2) // only the ends of the range
			}
		}
		cursor, at := space.Cursor(), make([]int, len(sizes))
		for position := range grid.Positions(tried) {
			for d, i := range position {
				at[d] = i * (sizes[d] - 1) / max(tried[d]-1, 1)
			}
			if s, _ := cursor.At(at); !yield(s) {
				return
			}
		}
	}
}

// eachProbe yields the scenarios of the [probes], and reports whether more scenarios are wanted. A scenario file
// can be read only in order, so its first row stands for all its rows.
func eachProbe(space *grid.Grid, yield func(model.Scenario) bool) bool {
	if space.File != nil {
		first, _ := space.Cursor().Case(0)
		space = space.Of(first)
	}
	cursor := space.Cursor()
	for at := range probes(space) {
		if s, _ := cursor.At(at); !yield(s) {
			return false
		}
	}
	return true
}
