package infinite

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// Operator is one period of the backward recursion.
type Operator interface {
	// Bytes returns the memory that Prepare would take.
	Bytes(*rule.Outline, *rule.Reach, *measure.Functionals) float64
	// Prepare sets the operator up for some rows and levels. It must be called before the methods below.
	Prepare(*rule.Outline, *rule.Reach, *measure.Functionals)
	// Penalties returns a row's expected penalty under each kind of claim, and whether any of them is infinite.
	Penalties(row int) (byKind []*measure.ExpectedPenalty, infinite bool)

	// Ahead returns the values at the end of the period, for the caller to set.
	Ahead(counter, phase int) *lattice.ValueMatrix
	// AtEntry returns each row's value ahead, in the state from which a problem starts.
	AtEntry(rule.Entry) []float64
	// Apply takes the values ahead back through one period.
	Apply(context.Context)
	// Now returns the values at the start of the period, which Apply has computed.
	Now(counter, phase int) *lattice.ValueMatrix
}

// Solver solves for infinite and very long horizons.
type Solver struct {
	lattice.Resources
	Operator Operator
	// Plain switches toeplitz.go off, so that tests can compare it with ordinary elimination.
	Plain bool
}

// These limit the work under one cut. At some 1e10 multiply-adds a second, the last cut takes seconds or a few minutes.
const (
	maxLevels     = 1 << 20
	maxOperations = 2e11
)

// cutShare is the part of the accuracy that the cut's error may take. The rest is left for
// rounding, and for measures such as the mean time of ruin that combine the errors of two rows.
const cutShare = 0.25

// roundingError is the relative error that is allowed for the rounding in an elimination.
const roundingError = 1e-13

var (
	errTooLarge = errors.New("the lattice is too large for an infinite or very long horizon; use a larger unit")
	errTooRare  = errors.New("ruin is certain, but so rare in any one period that floating point cannot give these measures; ask for discounted ones, or a finite horizon")
)

// Solve finds the rows at an infinite horizon, for a group of problems that differ only in surplus and delay. It
// raises the cut until the bound on the cut's error is within the accuracy, and fails if that would take too long.
func (s Solver) Solve(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) error {
	sys, err := s.newSystem(f.WithRuin(), group...)
	if err != nil {
		return err
	}
	sys.boundaryCanLieLow = sys.conditionsAreExact()
	var rows []float64
	var tried []trial
	cutError := math.Inf(1)
	margin := sys.firstMargin()
	solve := func() error {
		if err := sys.cutAt(ctx, margin, false); err != nil {
			return err
		}
		rows = sys.limits(ctx, len(f.Rows))
		cutError = sys.cutError(rows, len(f.Rows))
		tried = append(tried, trial{margin, cutError})
		margin = sys.nextMargin(tried, cutShare*f.Accuracy)
		return nil
	}
	for cutError > cutShare*f.Accuracy {
		if !sys.canRaiseCut(margin) {
			return failure.NoConvergence("the levels above %d steps of unit could still move a value by %.1g of itself, and a longer lattice would take too long; "+
				"the claims' tail is too heavy for these measures at an infinite horizon, or the premium too close to the mean claims", sys.chain.cut, cutError)
		}
		if err := solve(); err != nil {
			return err
		}
	}
	margin = sys.nextMargin(tried, roundingError)
	if sys.cutSpoilsDeviation(rows, cutError) && sys.canRaiseCut(margin) && sys.fits(margin) {
		if err := solve(); err != nil {
			return err
		}
	}
	if sys.hasClosedClass && len(group) > 1 { // Ruin may be certain from some starts and not from others.
		return s.solveEach(ctx, group, f, found)
	}
	if sys.ruinUnderflows() && slices.ContainsFunc(f.Rows, sys.needsTimeOfRuin) {
		return errTooRare
	}

	o := measure.Outcome{RelativeError: cutError + roundingError, LastingReason: sys.lastingReason()}
	if f.RuinRow() >= 0 {
		o.CertainRuinReason = sys.certainRuinReason()
	}
	for i, e := range sys.Entries {
		o.Rows = rows[i*len(sys.Rows):][:len(f.Rows)]
		if o.CertainRuinReason != "" { // The mean over the first phases can miss 1 by rounding.
			o.Rows[f.RuinRow()] = 1
		}
		found(e.Problem, o)
	}
	return nil
}

// cutSpoilsDeviation reports whether one more cut would save a second solution. A standard deviation is read from
// E[S²] - E[S]², and if that difference cancels too much for the error of the moments, the engine solves again for
// the variance. When only the cut makes the error so large, raising the cut is cheaper.
func (sys *system) cutSpoilsDeviation(rows []float64, cutError float64) bool {
	for of := range slices.Chunk(rows, len(sys.Rows)) {
		if len(sys.SDs) > 0 && sys.Cancels(of[0], of[1], cutError+roundingError) && !sys.Cancels(of[0], of[1], 2*roundingError) {
			return true
		}
	}
	return false
}

// solveEach solves each problem of a group by itself.
func (s Solver) solveEach(ctx context.Context, group []*problem.Problem, f *measure.Functionals, found measure.Found) error {
	for i := range group {
		if err := s.Solve(ctx, group[i:i+1], f, func(_ int, o measure.Outcome) { found(i, o) }); err != nil {
			return err
		}
	}
	return nil
}

// Cost estimates the memory and work of [Solver.Solve] without solving.
func (s Solver) Cost(of *problem.Problem, f *measure.Functionals) (model.Cost, error) {
	sys, err := s.newSystem(f, of)
	if err != nil {
		return model.Cost{}, err
	}
	// The last cut is not known in advance. The estimate allows for the first margin to be
	// doubled twice, and for several eliminations of that size for each row.
	const marginGrowth, eliminations = 4, 4
	_, cost, err := sys.placeCut(marginGrowth*sys.firstMargin(), false)
	cost.Operations *= eliminations * float64(len(f.Rows))
	return cost, err
}

// limits solves the system under the present cut, and returns all the rows of each entry in turn. The measures
// need only the first n rows. Any later row is there for the bounds on the cut's error, and is not solved if the
// surplus cannot pass the cut.
func (sys *system) limits(ctx context.Context, n int) []float64 {
	sys.effects = nil
	if sys.isCut() {
		sys.effects = make([]cutEffect, len(sys.Rows))
		n = len(sys.Rows)
	}
	var all []float64
	for _, x := range sys.generatingFunctions(ctx, 0, 0, n) {
		all = append(all, real(x))
	}
	for rows := range slices.Chunk(all, len(sys.Rows)) {
		measure.RestoreInfinities(rows, sys.hasSentinel)
	}
	return all
}
