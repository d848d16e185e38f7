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

// This file solves the system of each row in turn, since its s draws on the rows before it.
// A force is a force of interest, which may be complex: z = exp(-force).

// solution is one row's values in every state under the cut, and above it.
type solution struct {
	x           []complex128
	aboveCutoff complex128
	// seed, if above 0, gives each state above the cut a normal random factor of its own.
	seed int
}

// generatingFunctions returns (1 - z) Σ z^m V(m) for each entry in turn, where V(m) is a row at
// the horizon m. At the force 0 that is the row's limit. It solves for the rows from first up
// to but not including last.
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

// rowSolver solves for one row, given those before it.
type rowSolver struct {
	*system
	row      int
	force    complex128
	factors  *gthSolver
	boundary *boundaryCondition // nil if there is none
}

// solve finds the value above the cut, and the row's solution with it.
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

	// The solution is affine in the values above the cut.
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

// withValueAbove returns the solution with some value above the cut. Base is that with 0,
// and passage the response to a rise of 1.
func (rs *rowSolver) withValueAbove(ctx context.Context, value complex128, base solution, passage []complex128) solution {
	if rs.hasClosedClass || rs.hasSentinel[rs.row] { // whose values are not affine
		return rs.given(ctx, value)
	}
	moved := rs.chain.newValues()
	cmplxs.AddScaledTo(moved, base.x, value, passage)
	return solution{x: moved, aboveCutoff: value}
}

func greatestMagnitude(x []complex128) (size float64) {
	for _, z := range x {
		size = max(size, math.Abs(real(z))+math.Abs(imag(z)))
	}
	return size
}

// responses returns what gives, for each seed under some number, how the values in every state move with
// those above the cut: all by 1 for the seed 0, or else each by a normal random number. The first is the discounted
// probability of a first passage above the cut before ruin. Base is the solution with 0 there, and has some size.
func (rs *rowSolver) responses(ctx context.Context, base solution, size float64, seeds int) func(seed int) []complex128 {
	great := max(size, 1e-30) * 1e20 // so that a small response keeps its digits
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

// given returns the solution with one value above the cut.
func (rs *rowSolver) given(ctx context.Context, aboveCutoff complex128) solution {
	return rs.complete(ctx, rs.constantGiven(ctx, aboveCutoff, 0), aboveCutoff)
}

// constantGiven returns the system's constant term s, for some values above the cut.
func (rs *rowSolver) constantGiven(ctx context.Context, aboveCutoff complex128, seed int) []complex128 {
	rs.solved[rs.row] = solution{aboveCutoff: aboveCutoff, seed: seed}
	return rs.apply(ctx, rs.row, rs.force)
}

// complete returns the solution for that term, which it releases.
func (rs *rowSolver) complete(ctx context.Context, constant []complex128, aboveCutoff complex128) solution {
	watched := rs.censor(constant)
	rs.factors.solve(watched, rs.inClosedClass)
	return rs.fromWatched(ctx, watched, aboveCutoff, 0)
}

// censor returns the constant term of the censored chain. It releases that of the whole one.
func (rs *rowSolver) censor(constant []complex128) []complex128 {
	defer rs.chain.release(constant)
	rs.chain.addCensoredPeriods(constant, rs.periodDiscount())
	return rs.chain.watched(constant)
}

func (rs *rowSolver) periodDiscount() complex128 {
	return scale(cmplx.Exp(-rs.force), rs.discounts[rs.row])
}

// fromWatched returns the solution that has some values in the watched states. Those in the others follow from them.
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

// inClosedClass returns the value of a state that the chain comes back to for ever, from what
// it collects between visits.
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

// knownAboveCutoff returns the row's value above the cut, where the drift decides it.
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

// rightSide returns that of the row's boundary condition, if it is known.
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
		return complex(rs.walk.drift, 0), true // the mass that leaves for good
	}
	return rs.boundary.sumOfConstant(constant)
}
