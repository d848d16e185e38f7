package plan

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/book"
)

// Each level of refinement halves the pieces, makes the lattice under the claims' table finer, and allows more exact
// points. So every source of error shrinks from one level to the next, and shows in the change of the values.
const (
	finestLevel = 7
	firstWidth  = 4 // of a piece, in standard deviations of a period's result
)

// solve refines until the estimated error of every measure is within the tolerance. The estimate is the change from
// the last level, or a share of the change before it if that is greater, since one small change may be luck.
func (s *solver) solve() model.Result {
	var last *run
	var lastChange, reached float64
	var worst model.Measure
	err := failure.NoConvergence("the finest mesh has been used")
	for level := 0; level <= finestLevel; level++ {
		r, runErr := s.runAt(level, last, 0)
		if runErr != nil {
			err = runErr
			break
		}
		if last != nil {
			change, changed := s.difference(r, last)
			estimate := max(change, lastChange/s.leastGain(r))
			if level >= 2 && estimate <= s.Tolerance {
				stairs, stairErr := s.stairError(level, r, last)
				if stairErr != nil {
					err = stairErr
					break
				}
				if estimate += stairs; estimate <= s.Tolerance {
					return r.result(estimate)
				}
			}
			lastChange, reached, worst = change, estimate, changed
		}
		last = r
	}
	if worst != nil && (errors.Is(err, model.ErrNoConvergence) || errors.Is(err, model.ErrMemory)) {
		err = fmt.Errorf("tolerance = %s was not met: %s reached a relative error of %.2g, and then %w", notation.Format(s.Tolerance), worst.Name(), reached, err)
	}
	return model.Result{Err: err}
}

// leastGain returns the factor by which one level can be trusted to cut the error. Smooth claims gain far more than
// 8. Atoms make the measures jump with the surplus, and then the error may only halve.
func (s *solver) leastGain(r *run) float64 {
	if r.claims.Heavy(1e-4, 1) > 0 {
		return 2
	}
	return 8
}

// difference returns the greatest relative difference between the measures of two runs, and the measure that has it.
func (s *solver) difference(a, b *run) (greatest float64, worst model.Measure) {
	for _, m := range s.measures {
		x, least := a.value(m)
		y, _ := b.value(m)
		d := math.Abs(x-y) / max(x, least)
		if x == y || m == model.RuinTimeMean && a.ruined[0] == 0 && b.ruined[0] == 0 {
			d = 0
		} else if math.IsNaN(d) {
			d = math.Inf(1)
		}
		if m == model.DividendsSD && x > least {
			d += a.roundingOfSD()
		}
		if d >= greatest {
			greatest, worst = d, m
		}
	}
	return greatest, worst
}

// staysOnStairs reports whether the claims' atoms are all multiples of one amount, and no interest or growth moves
// the surplus off those multiples. The measures are then staircases in the surplus.
func (s *solver) staysOnStairs() bool {
	return s.total.Divisor > 0 && s.ClaimsInflation == 0 && s.Interest.SD == 0 &&
		slices.ContainsFunc(s.returns, func(interest book.Atom) bool { return interest.Amount == s.Growth })
}

// stairError estimates an error that refinement may not show. Where the measures are staircases, a point that is
// smoothed into the density gets the middle of a stair in place of its own stair. The error is at most the effect of
// moving every such point by half a stair, which a further run measures.
func (s *solver) stairError(level int, r, before *run) (float64, error) {
	// If the stairs are so few that they are nearly all exact points, then refinement does show the error.
	stairs := (r.mesh.edges[len(r.mesh.edges)-1] - s.Floor) / s.total.Divisor
	isHidden := s.staysOnStairs() && 4*stairs > float64(r.allowed.points)
	const steepest = 40 // the greatest relative change of a measure over one standard deviation
	if !isHidden && !r.claims.CurveHasStairs || steepest*s.total.Divisor/s.scale < s.Tolerance/10 {
		return 0, nil
	}
	nudged, err := s.runAt(level, before, s.total.Divisor/2)
	if err != nil {
		return 0, err
	}
	effect, _ := s.difference(r, nudged)
	return effect, nil
}
