package continuous

// This file solves a system's boundary problem across all the layers.
//
// The values are known at the two outer ends: the values of ruin at level 0, and the values of
// survival at +∞. The exit matrices of the layers are joined from the top down into one interval.
// Splitting that interval again from the bottom up gives the values at each threshold, and so the
// boundary values of each layer. See exit.go for both steps.
//
// A portfolio is not ruined by passing 0. It has one more half-line below 0, and is
// ruined if it reaches -∞.

import (
	"math"
	"slices"

	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
)

// solution is a system solved for every initial surplus. It is valid until its workspace is reset.
type solution struct {
	*workspace
	process *process
	sys     *system
	rate    complex128 // s
	layers  []layer
	solved  []solvedLayer // for each of layers
}

// solvedLayer has all that is needed to find the values at any level in one layer.
type solvedLayer struct {
	*doubling
	boundary boundaryValues
	// atBottom is the fluid exactly at the layer's lowest level. It differs from the fluid just
	// above only at an end of the range in sys.beforeRuin, which is open below and closed above.
	atBottom *censoredFluid
}

// maxPhases limits the states of a system's fluid. The work grows as their cube, and this limit
// keeps one solution to a minute or so.
const maxPhases = 4500

// solve finds a system's values at a horizon that is exponential with the rate s. They equal s
// times the Laplace transform of the values at a fixed horizon. For s = 0 the horizon is infinite.
func (w *workspace) solve(p *process, layers []layer, sys *system, s complex128) *solution {
	defer kernel.FlushDenormals()()
	w.Reset(imag(s) != 0)
	before := sys.beforeRuin
	if before != nil {
		layers = withThreshold(withThreshold(layers, before.from), before.to)
	}
	sol := &solution{workspace: w, process: p, sys: sys, rate: s, layers: layers, solved: make([]solvedLayer, len(layers))}
	censored := func(l layer, moves []move, inRange bool) *censoredFluid {
		f := p.fluidIn(sys, l, moves, s, inRange)
		if len(f.speeds) > maxPhases {
			abort.Withf("needs %d phases for its moments or powers, and the limit is %d; use fewer phases or lower moments", len(f.speeds), maxPhases)
		}
		return w.censor(f)
	}

	var intervals []*exitMatrices // from the bottom up: layers, and thresholds between them
	var outer boundaryValues
	var below *censoredFluid
	if p.isPortfolio() {
		below = censored(layers[0], p.movesBelowZero, false)
		intervals = append(intervals, w.halfLineBelow(below))
	}
	intervalOf := make([]int, len(layers))
	for i, l := range layers {
		solved := &sol.solved[i]
		f := censored(l, p.moves, before != nil && before.from <= l.level && l.level < before.to)
		solved.atBottom = f
		if before != nil && (l.level == before.from || l.level == before.to) {
			solved.atBottom = censored(l, p.moves, l.level == before.to)
		}
		if below != nil && !slices.Equal(below.upStates, f.upStates) {
			intervals = append(intervals, w.threshold(below, solved.atBottom))
		}
		if i+1 < len(layers) {
			solved.doubling = interval(f, layers[i+1].level-l.level)
		} else {
			outer.top = sol.valuesAtSurvival(f)
			solved.doubling = w.halfLine(f, fromBelow, outer.top)
		}
		intervalOf[i] = len(intervals)
		intervals = append(intervals, w.step(solved.doubling, solved.whole))
		below = f
	}
	if sys.countsDrops {
		intervals[0], outer.bottom = w.countDrops(intervals[0])
	} else {
		outer.bottom = sol.valuesAtRuin(below)
	}
	boundaries := w.innerBoundaries(intervals, outer)
	for i := range layers {
		sol.solved[i].boundary = boundaries[intervalOf[i]]
	}
	return sol
}

// innerBoundaries returns the boundary values of each of several adjacent intervals, given the
// boundary values of their union. The intervals are listed from the bottom up.
func (w *workspace) innerBoundaries(intervals []*exitMatrices, outer boundaryValues) []boundaryValues {
	last := len(intervals) - 1
	upwards := slices.Clone(intervals) // each interval, joined with all those above it
	for i := last - 1; i >= 0; i-- {
		upwards[i] = w.join(intervals[i], upwards[i+1])
	}
	boundaries := make([]boundaryValues, len(intervals))
	rest := outer
	for i := range last {
		boundaries[i], rest = w.split(upwards[i], rest)
	}
	boundaries[last] = rest
	return boundaries
}

// valuesAtRuin returns the values by down phase at the bottom of all the layers.
func (s *solution) valuesAtRuin(f *censoredFluid) *linalg.Matrix {
	values := s.Zeros(len(f.down), s.sys.columns)
	phases := s.process.claimStates()
	for i, order := range f.down {
		phase := i % phases
		if s.process.isPortfolio() && phase != phases-1 {
			continue // only the last state is ruin
		}
		for column := range s.sys.columns {
			values.Set(i, column, s.sys.atRuin(order, phase, column, s.rate))
		}
	}
	return values
}

// valuesAtSurvival returns the values by up phase at +∞.
func (s *solution) valuesAtSurvival(f *censoredFluid) *linalg.Matrix {
	values := s.Zeros(len(f.up), s.sys.columns)
	for i, order := range f.up {
		if order == 0 && s.sys.survivalColumn != noColumn {
			values.Set(i, s.sys.survivalColumn, 1)
		}
	}
	return values
}

// at returns the system's values from an initial surplus: all the columns of order 0, then all the
// columns of order 1, and so on.
func (s *solution) at(surplus float64) []complex128 {
	i := layerHolding(s.layers, surplus)
	l := s.solved[i]
	height := surplus - s.layers[i].level
	toStates := l.toStates
	if height == 0 {
		toStates = l.atBottom.toStates
	}
	k := l.stepHolding(height)
	s.step(l.doubling, k) // the doubling keeps its steps, so they must be made before the mark
	defer s.Release(s.Mark())

	byState := s.Product(toStates, s.valuesAt(l.doubling, k, height, l.boundary))
	values := make([]complex128, s.sys.size())
	for j := range values {
		order, column := j/s.sys.columns, j%s.sys.columns
		first := order * s.process.statesPerOrder()
		for state, probability := range s.process.initial {
			values[j] += complex(probability, 0) * byState.At(first+state, column)
		}
		if size := real(values[j]) + imag(values[j]); math.IsNaN(size) || math.IsInf(size, 0) {
			abort.With(errOverflow)
		}
	}
	return values
}
