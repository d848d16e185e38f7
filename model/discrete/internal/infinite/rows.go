package infinite

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/abort"
)

// This file solves x = s + v P x for each row. The rows are taken in turn, because the constant term s of a row
// draws on the rows before it. A force is a force of interest, which may be complex; it stands for the argument z
// = exp(-force) of the generating function.

// solution holds one row's value in every state under the cut, and the one value that stands for all the states
// above it.
type solution struct {
	x           []complex128
	aboveCutoff complex128
	// seed, if it is above 0, multiplies the value above the cut by a standard normal number that differs from
	// state to state. The bounds in cut.go use that.
	seed int
}

// generatingFunctions returns (1 - z) Σ z^m V(m) for every row of each entry in turn, where V(m) is the row's
// value at the horizon m. At the force 0, the result is the value at an infinite horizon. Only the rows from first
// up to but not including last are solved.
func (sys *system) generatingFunctions(ctx context.Context, force complex128, first, last int) []complex128 {
	sys.solved = make([]solution, len(sys.Rows))
	done := make([]bool, len(sys.Rows))
	// Where ruin is certain, the probabilities of ruin and of survival are known exactly, in every state and
	// above the cut. The moments on those paths draw on them, so they must not carry the cut's error.
	setCertainRuin := func() {
		for r := first; r < last; r++ {
			switch row := &sys.Rows[r]; {
			case done[r]:
			case row.IsRuin():
				sys.solved[r], done[r] = solution{x: slices.Repeat([]complex128{1}, sys.chain.states()), aboveCutoff: 1}, true
			case row.IsSurvival():
				sys.solved[r], done[r] = solution{x: sys.chain.newValues()}, true
			}
		}
	}
	if force == 0 && sys.ruinIsPlainlyCertain() {
		setCertainRuin()
	}
	// solveWithDiscountOf solves row r, and every other row that can share its factors.
	solveWithDiscountOf := func(r int) {
		if done[r] {
			return
		}
		total := force - complex(math.Log(sys.discounts[r]), 0)
		rs := rowSolver{system: sys, force: force}
		rs.factors, rs.boundary = sys.factor(ctx, total)
		sys.operations += rs.factors.operations
		if total == 0 && sys.ruinIsCertain() {
			setCertainRuin()
		}
		solve := func(row int) {
			if !done[row] && sys.discounts[row] == sys.discounts[r] {
				rs.row = row
				sys.solved[row], done[row] = rs.solve(ctx), true
			}
		}
		solve(r)
		for next := first; next < last; next++ {
			// A discounted moment has to wait for its lower moments, which have other discounts.
			if sys.Rows[next].Order == 0 || sys.discounts[r] == 1 {
				solve(next)
			}
		}
	}
	if r := sys.RuinRow(); r >= first && r < last { // The bounds on the other rows read this one.
		solveWithDiscountOf(r)
	}
	for r := first; r < last; r++ {
		solveWithDiscountOf(r)
	}
	return sys.solvedAtEntries(ctx, imag(force) != 0)
}

// rowSolver solves for one row, given the solutions of the rows before it and the factors for its discount.
type rowSolver struct {
	*system
	row      int
	force    complex128
	factors  *gthSolver
	boundary *boundaryCondition // nil if there is none
}

// solve returns the row's solution, and bounds the cut's effect on it if bounds are wanted. The value above the
// cut comes from the drift if that decides it, or else from the boundary condition. Without either it is 0.
func (rs *rowSolver) solve(ctx context.Context) solution {
	r := rs.row
	if rs.Rows[r].Order > 1 || rs.LowerMoments(r) > 0 {
		rs.hasSentinel[r] = rs.hasSentinel[r] || rs.hasSentinel[r-1]
	}
	if value, known := rs.knownAboveCutoff(); known {
		return rs.given(ctx, value)
	}
	constant := rs.constantGiven(ctx, 0, 0)
	right, known := rs.rightSide(constant)
	base := rs.complete(ctx, constant, 0)
	if known && real(right) > measure.InfThreshold {
		rs.hasSentinel[r] = true
		return rs.given(ctx, measure.InfSentinel)
	}

	// The solution is affine in the value above the cut: it is base plus that value times passage.
	size := greatestMagnitude(base.x)
	boundsCut := rs.effects != nil && size < measure.InfThreshold
	if known {
		seeds := 1
		if boundsCut {
			seeds += probes
		}
		respond := rs.responses(ctx, base, size, seeds)
		passage := respond(0)
		value := (right - rs.boundary.leftSide(base.x)) / rs.boundary.leftSide(passage)
		if !cmplx.IsNaN(value) && !cmplx.IsInf(value) {
			found := rs.withValueAbove(ctx, value, base, passage)
			if boundsCut {
				rs.effects[r] = rs.effectWithBoundary(ctx, found, passage, respond)
			}
			return found
		}
	}
	if boundsCut {
		rs.effects[r] = rs.effectWithoutBoundary(ctx, base)
	}
	return base
}

// withValueAbove returns the solution that has some value above the cut. The argument base is the solution with 0
// there, and passage is the change in the solution when that value rises by 1.
func (rs *rowSolver) withValueAbove(ctx context.Context, value complex128, base solution, passage []complex128) solution {
	if rs.hasClosedClass || rs.hasSentinel[rs.row] { // The solution is then not affine in the value.
		return rs.given(ctx, value)
	}
	moved := rs.chain.newValues()
	cmplxs.AddScaledTo(moved, base.x, value, passage)
	return solution{x: moved, aboveCutoff: value}
}

// greatestMagnitude returns the greatest |Re z| + |Im z| among some values.
func greatestMagnitude(x []complex128) (size float64) {
	for _, z := range x {
		size = max(size, math.Abs(real(z))+math.Abs(imag(z)))
	}
	return size
}

// responses returns a function that gives the change in the row, in every state, when the values above the cut
// change. For the seed 0 they all rise by 1, so the response is the discounted probability of passing the cut
// before ruin. For any other seed under the number seeds, each rises by its own standard normal number.
//
// The argument base is the solution with 0 above the cut, and size is its greatest magnitude.
func (rs *rowSolver) responses(ctx context.Context, base solution, size float64, seeds int) func(seed int) []complex128 {
	// A response is the difference between two solutions. The change above the cut is made far larger
	// than base, so that even a tiny response keeps its digits in that difference.
	const magnification, leastSize = 1e20, 1e-30
	great := max(size, leastSize) * magnification
	watched := make([][]complex128, seeds)
	for seed := range watched {
		watched[seed] = rs.censor(rs.constantGiven(ctx, complex(great, 0), seed))
	}
	hadSentinel := rs.hasSentinel[rs.row]
	rs.factors.solveAll(ctx, watched, rs.inClosedClass)
	rs.hasSentinel[rs.row] = hadSentinel
	return func(seed int) []complex128 {
		moved := rs.fromWatched(ctx, watched[seed], complex(great, 0), seed).x
		for i := range moved {
			moved[i] = scale(moved[i]-base.x[i], 1/great)
		}
		return moved
	}
}

// given solves the row with a known value above the cut.
func (rs *rowSolver) given(ctx context.Context, aboveCutoff complex128) solution {
	return rs.complete(ctx, rs.constantGiven(ctx, aboveCutoff, 0), aboveCutoff)
}

// constantGiven returns the row's constant term s, including what one period brings from the values above the cut.
func (rs *rowSolver) constantGiven(ctx context.Context, aboveCutoff complex128, seed int) []complex128 {
	rs.solved[rs.row] = solution{aboveCutoff: aboveCutoff, seed: seed}
	return rs.apply(ctx, rs.row, rs.force)
}

// complete solves the row for a constant term from [rowSolver.constantGiven]. It releases the memory of that term.
func (rs *rowSolver) complete(ctx context.Context, constant []complex128, aboveCutoff complex128) solution {
	watched := rs.censor(constant)
	rs.factors.solve(watched, rs.inClosedClass)
	return rs.fromWatched(ctx, watched, aboveCutoff, 0)
}

// censor turns the constant term of the whole chain into the constant term of the censored chain. It releases the
// memory of its argument.
func (rs *rowSolver) censor(constant []complex128) []complex128 {
	defer rs.chain.release(constant)
	rs.chain.addCensoredPeriods(constant, rs.periodDiscount())
	return rs.chain.watched(constant)
}

// periodDiscount returns v z, the factor by which one period discounts the row's generating function.
func (rs *rowSolver) periodDiscount() complex128 {
	return scale(cmplx.Exp(-rs.force), rs.discounts[rs.row])
}

// fromWatched extends a solution of the censored chain from the watched states to all states.
func (rs *rowSolver) fromWatched(ctx context.Context, watched []complex128, aboveCutoff complex128, seed int) solution {
	chain := rs.chain
	found := solution{chain.newValues(), aboveCutoff, seed}
	chain.setWatched(found.x, watched)
	if len(watched) == len(found.x) {
		return found
	}
	rs.solved[rs.row] = found
	x := rs.apply(ctx, rs.row, rs.force)
	rs.solved[rs.row] = solution{}
	chain.release(found.x)
	chain.addCensoredPeriods(x, rs.periodDiscount())
	chain.setWatched(x, watched)
	return solution{x, aboveCutoff, seed}
}

// inClosedClass returns the value of a state to which the chain comes back for ever, given what the row collects
// between two visits. Any amount but 0 adds up to infinity.
func (rs *rowSolver) inClosedClass(collected complex128) complex128 {
	switch {
	case rs.Rows[rs.row].IsSurvival():
		return 1
	case collected == 0:
		return 0
	}
	rs.hasSentinel[rs.row] = true
	return measure.InfSentinel
}

// knownAboveCutoff returns the value of an undiscounted row above the cut, if the drift alone decides it. With a
// drift of 0 or more the insurer's expected lifetime is infinite, and so are its dividends if it pays any above
// the thresholds.
func (rs *rowSolver) knownAboveCutoff() (value complex128, known bool) {
	row, drift := &rs.Rows[rs.row], rs.walk.drift
	if rs.force != 0 || rs.discounts[rs.row] < 1 || rs.walk.unreachable || drift < 0 {
		return 0, false
	}
	pathsLast := drift > 0 && row.Paths != model.Ruined || drift == 0 && row.Paths != model.Survived
	switch {
	case drift == 0 && rs.hasClosedClass && !row.IsOverAllPaths(): // Ruin may or may not follow.
		return 0, false
	case row.Order > 0 && row.Penalty != nil && drift == 0 && rs.walk.pays:
		abort.Withf("%s needs a discount at an infinite horizon, as the premium left just equals the mean claims", row.Penalty.Column)
	case row.Order > 0 && rs.walk.pays && pathsLast,
		row.Kind == measure.RuinTime && (drift == 0 || rs.walk.claimsLackVariance()):
		rs.hasSentinel[rs.row] = true
		return measure.InfSentinel, true
	}
	return 0, row.Paths == model.Survived && drift == 0
}

// rightSide returns the right side of the row's boundary condition, which is the sum of μ s over the levels from L
// up. It reports false if that sum cannot be found.
func (rs *rowSolver) rightSide(constant []complex128) (sum complex128, known bool) {
	switch row := &rs.Rows[rs.row]; {
	case rs.boundary == nil, row.Penalty != nil && row.Order > 0 && rs.walk.pays:
		return 0, false
	case row.Penalty != nil && row.Order == 0:
		penalties, _ := rs.Operator.Penalties(rs.row)
		return rs.boundary.sumOfPenalties(penalties)
	case row.Kind == measure.RuinTime:
		return rs.sumOfRuinTimes(row.From, rs.force)
	case rs.force == 0 && rs.hasExactRightSide(rs.row):
		return rs.sumOfLowerMoments(rs.row, rs.boundary), true
	case row.IsSurvival() && rs.force == 0:
		return complex(rs.walk.drift, 0), true // The drift is the mass of μ that escapes to infinity in a period.
	}
	return rs.boundary.sumOfConstant(constant)
}
