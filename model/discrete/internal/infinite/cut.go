package infinite

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
)

// This file bounds the error that cutting the lattice causes at an infinite horizon.
//
// The surplus rises by at most one premium in a period, so it first passes the cut in one of a few states j. Let
// y[j] be the true value in state j, and H[j] the discounted probability of first passing the cut there, before
// ruin. By the strong Markov property, the value at the start is exactly
//
//	base + Σ H[j] y[j],
//
// where base is the solution that takes every y[j] to be 0. The solver puts one number in place of all the y[j].
//
//   - Without a boundary condition that number is 0. The error is then at most (Σ H[j]) max y, which is
//     the discounted probability of passing the cut, times a bound on the values beyond it.
//   - With a boundary condition the number is a weighted mean of the y[j]. The error is then Σ e[j] y[j],
//     where e is H less a multiple of those weights, and e shrinks as the surplus forgets where it started.
//     Solving with random values of y measures the length of e, and the Cauchy-Schwarz inequality
//     turns that length into a bound.
//
// A moment of the dividends has two more sources of error.
//
//   - Its constant term draws on the lower moments, whose errors it inherits. That matters most on the
//     ruined paths, since the moment of order 0 is the probability of ruin, which is not discounted.
//   - Unless moments.go applies, its boundary condition assumes that the lower moments and the dividend
//     are constant above the condition's level. That holds unless the surplus falls back to the
//     thresholds, and the probability of ruin gives a bound on the probability of such a fall.

const (
	// probes is the number of random vectors y that measure the length of e, and probeMargin is the factor by
	// which the largest result is raised. One projection is under 1/25 of its standard deviation with a
	// probability of 3%, so all four are that small with a probability of about 1e-6.
	probes      = 4
	probeMargin = 25
	// growthMargin allows for a value that is greater beyond the cut than anywhere under it, where nothing
	// bounds it strictly. It is an estimate, which must exceed the growth over the levels that one period can climb.
	growthMargin = 1000
	// roundingMargin raises the likely rounding error of a boundary condition to a bound on it.
	roundingMargin = 10
)

// cutEffect holds the bounds on the error that the cut causes in one row.
type cutEffect struct {
	// bound limits the error at each entry. Under a boundary condition it leaves out the two sources of error that
	// are particular to moments.
	bound []float64
	// inherited limits the error at each entry that comes from the lower moments, where bound leaves it out.
	inherited []float64
	// toLevel and toCut are the discounted probabilities of reaching the boundary condition's level and the cut,
	// from each entry. They are nil unless the condition assumes that the lower moments are constant.
	toLevel, toCut []float64
	// byState bounds the error in every state, for the rows that draw on this one. Its zero value stands for no error.
	byState solution
}

// atEntries returns the real part of a row's values x at each entry, as a mean over the entry's first phases.
func (sys *system) atEntries(x []complex128) []float64 {
	values, phases := make([]float64, len(sys.Entries)), len(sys.Arrivals.Phases)
	for i, e := range sys.Entries {
		for _, phase := range e.Phases {
			values[i] += phase.Prob * real(x[sys.chain.cellOf(e.Counter, e.Level)*phases+phase.To])
		}
	}
	return values
}

// greatest returns the greatest distance between a centre and a row's values x, over the states on some levels.
func (sys *system) greatest(x []complex128, centre float64, levels lattice.Span) (most float64) {
	states := sys.chain.statesOn(levels)
	for _, value := range x[states.Lo:states.Hi] {
		most = max(most, math.Abs(real(value)-centre))
	}
	return most
}

// mostDividends bounds the discounted dividends from a level above the thresholds, by paying the largest dividend
// in every period.
func (sys *system) mostDividends() float64 {
	_, mostPaid := sys.Rule.HomogeneousFrom()
	if mostPaid == lattice.Unbounded { // The dividend has no limit of its own, but cannot exceed the surplus.
		mostPaid = sys.walk.from + sys.Arrivals.Premiums.Hi
	}
	return float64(mostPaid) / (1 - sys.Discount)
}

// effectWithoutBoundary bounds the error of a row that is taken to be 0 beyond the cut.
func (rs *rowSolver) effectWithoutBoundary(ctx context.Context, found solution) cutEffect {
	byState := rs.propagateErrors(ctx, rs.mostAboveCutoff(rs.row, found.x))
	return cutEffect{bound: rs.atEntries(byState.x), byState: byState}
}

// propagateErrors bounds the row's error in every state, given a bound on its error above the cut.
//
// The errors obey the same linear system as the values, with the errors of the lower moments in place of the
// lower moments, and no other constant term. No coefficient is negative, so bounds on those errors give a bound on
// this row's. The operator always adds its constant term, so the errors are magnified until that term is negligible.
func (rs *rowSolver) propagateErrors(ctx context.Context, aboveCutoff float64) solution {
	const magnification = 1e40 // This leaves the constant term far below the accuracy, and the errors far from overflow.
	values := rs.solved
	defer func() { rs.solved = values }()
	rs.solved = make([]solution, len(values))
	for lower := rs.FirstNeeded(rs.row); lower < rs.row; lower++ {
		switch known := rs.effects[lower].byState; {
		case rs.Central: // A variance is not linear in the mean, so the mean stays as it is.
			rs.solved[lower] = values[lower]
		case known.x != nil:
			rs.solved[lower] = solution{x: rs.chain.newValues(), aboveCutoff: scale(known.aboveCutoff, magnification)}
			cmplxs.ScaleRealTo(rs.solved[lower].x, magnification, known.x)
			defer rs.chain.release(rs.solved[lower].x)
		}
	}
	above := complex(aboveCutoff*magnification, 0)
	watched := rs.censor(rs.constantGiven(ctx, above, 0))
	rs.factors.solve(watched, func(complex128) complex128 { return 0 }) // The cut does not change a closed class.
	bound := rs.fromWatched(ctx, watched, above, 0).x
	for i, magnified := range bound {
		bound[i] = complex(math.Abs(real(magnified))/magnification, 0)
	}
	return solution{x: bound, aboveCutoff: complex(aboveCutoff, 0)}
}

// mostAboveCutoff bounds the true values of row r just beyond the cut, given its values x under the cut.
//
// The probability of ruin and the discounted dividends have strict bounds. For any other row the result is an
// estimate: the greatest value under the cut, plus what a single claim can bring from beyond the cut, times
// growthMargin.
func (sys *system) mostAboveCutoff(r int, x []complex128) float64 {
	row, cut := &sys.Rows[r], sys.chain.cut
	rises := sys.walk.drift > 0 && sys.discounts[r] == 1
	ruin := x
	if !row.IsRuin() {
		ruin = sys.ruinValues()
	}
	switch {
	case (row.Order == 0 || row.Paths == model.Ruined) && sys.isSafeAboveCut(ruin):
		return 0
	case row.Order > 0 && sys.discounts[r] < 1 && row.Penalty == nil:
		return lattice.Power(sys.mostDividends(), row.Order) * sys.mostOnPaths(row.Paths)
	case row.IsRuin():
		return 1
	}
	levels := lattice.Under(cut)
	if rises {
		levels.Lo = sys.halfway
	}
	most := sys.greatest(x, 0, levels)
	if row.Order > 0 && row.Penalty != nil {
		penalty := sys.mostAboveCutoff(r-row.Order, sys.solved[r-row.Order].x)
		return growthMargin*most + penalty*lattice.Power(sys.dividendsUntilRuin(row), row.Order)
	}
	for k, kind := range sys.Arrivals.Kinds {
		switch size := kind.Size; {
		case size.Survival(cut) == 0:
		case row.Penalty != nil:
			g := row.Penalty
			deficit := float64(lattice.AtMost(g.DeficitMax, sys.Unit))
			direct := size.PartialMoment(g.DeficitPower, cut)
			if g.DeficitMax != nil {
				direct = lattice.Power(deficit, g.DeficitPower) * size.Survival(cut)
			}
			if g.Penalty != nil {
				penalties, _ := sys.Operator.Penalties(r)
				direct *= penalties[k].FunctionScale(cut)
			}
			if rises { // A rising surplus stays within reach of such a claim for many periods.
				direct *= size.Tail(g.BeforePower+1, cut) / size.Survival(cut) / sys.walk.drift
			}
			most += direct * lattice.Power(float64(cut), g.BeforePower) * lattice.Power(sys.Unit, g.BeforePower+g.DeficitPower)
		case rises && row.Paths == model.Ruined:
			paidPerLevel := float64(sys.Arrivals.Premiums.Hi) / sys.walk.drift
			most += size.PartialMoment(row.Order+1, cut) * lattice.Power(paidPerLevel, row.Order) / sys.walk.drift
		}
	}
	return growthMargin * most
}

// dividendsUntilRuin returns the size of the dividends that are paid between the cut and ruin, for a penalty that
// weighs them. If they are discounted, the result is a bound. Otherwise it estimates their size on the paths that
// count most in the row.
func (sys *system) dividendsUntilRuin(row *measure.Row) float64 {
	switch {
	case !sys.walk.pays: // Dividends come only after a fall under the cut, where the row's values count them.
		return 0
	case sys.Discount < 1:
		return sys.mostDividends()
	}
	periods := min(1/(1-row.Discount(1)), float64(sys.chain.cut)/math.Abs(sys.walk.drift))
	return float64(row.Order*sys.Arrivals.Premiums.Hi) * min(periods, lattice.Unbounded)
}

// mostOnPaths bounds the probability of the ruined paths, the surviving paths or all paths, from any level at or
// above the boundary condition. It doubles a computed probability of ruin, to allow for that value's own error.
func (sys *system) mostOnPaths(paths model.Paths) float64 {
	switch {
	case paths == model.Ruined && sys.walk.drift > 0:
		return min(2*sys.greatest(sys.ruinValues(), 0, lattice.From(sys.boundaryLevel)), 1)
	case paths == model.Survived && sys.ruinIsCertain():
		return 0
	}
	return 1
}

// ruinValues returns the probability of ruin in every state.
func (sys *system) ruinValues() []complex128 {
	return sys.solved[sys.RuinRow()].x
}

// effectWithBoundary bounds the error of a row whose value beyond the cut was fixed by a boundary condition.
//
// The argument passage holds the discounted probability of passing the cut from each state, and respond gives the
// change in the row when the values beyond the cut are random: see [rowSolver.responses]. A miss is the part of
// such a response that the boundary condition fails to reproduce, and so is a random projection of e.
func (rs *rowSolver) effectWithBoundary(ctx context.Context, found solution, passage []complex128, respond func(seed int) []complex128) cutEffect {
	sys, r, boundary := rs.system, rs.row, rs.boundary
	row, premium := &sys.Rows[r], sys.Arrivals.Premiums.Hi
	band := sys.chain.statesOn(lattice.Under(premium).Shift(sys.boundaryLevel))
	toCut, leastOnward := sys.atEntries(passage), 1.0
	for _, onward := range passage[band.Lo:band.Hi] {
		if real(onward) > 0 {
			leastOnward = min(leastOnward, real(onward))
		}
	}
	toLevel := make([]float64, len(toCut))
	for i, chance := range toCut {
		toLevel[i] = min(chance/leastOnward, 1)
	}

	// A coupled row takes in the errors of another row all the way down from the cut. Its bound therefore uses the
	// worst miss at the condition's level, and not the smaller miss at the entry.
	coupled := isCoupled(*row)
	missed := make([]float64, len(toCut))
	var missedByState []complex128
	if sys.feedsRuinedMoment(r) {
		missedByState = sys.chain.newValues()
	}
	for seed := 1; seed <= probes; seed++ {
		x := respond(seed)
		mean, worst := boundary.leftSide(x)/boundary.leftSide(passage), 0.0
		for i := range x {
			x[i] -= mean * passage[i]
		}
		for i := band.Lo; i < band.Hi; i++ {
			if real(passage[i]) > 0 {
				worst = max(worst, math.Abs(real(x[i])/real(passage[i])))
			}
		}
		for i := range missedByState { // Errors above the condition's level count in the next row's own bound.
			missedByState[i] = complex(max(real(missedByState[i]), min(math.Abs(real(x[i])), worst)), 0)
		}
		for i, miss := range sys.atEntries(x) {
			if coupled {
				miss = worst * toLevel[i]
			}
			missed[i] = max(missed[i], math.Abs(miss))
		}
		sys.chain.release(x)
	}

	centre := 0.0
	if row.IsSurvival() {
		centre = 1
	}
	spread := max(sys.greatest(found.x, centre, lattice.From(sys.halfway)), math.Abs(real(found.aboveCutoff)-centre))
	exits := math.Sqrt(float64(band.Len()))
	rounding := boundary.roundingError(passage) // No higher cut would remove this part of a miss.
	errorOf := func(miss, toLevel float64) float64 {
		noise := min(miss, roundingMargin*rounding*toLevel)
		return spread * (probeMargin*exits*(miss-noise) + noise)
	}
	effect := cutEffect{bound: missed, byState: solution{x: missedByState}}
	for i, miss := range missed {
		effect.bound[i] = errorOf(miss, toLevel[i])
	}
	for i, miss := range missedByState {
		missedByState[i] = complex(errorOf(real(miss), min(real(passage[i])/leastOnward, 1)), 0)
	}
	if row.Order > 0 && row.Paths == model.Ruined && sys.Discount < 1 {
		inherited := rs.propagateErrors(ctx, 0).x
		if missedByState != nil {
			cmplxs.Add(missedByState, inherited)
		}
		effect.inherited = sys.atEntries(inherited)
	}
	if row.Order > 0 && sys.discounts[r] < 1 && sys.walk.pays && (coupled || sys.walk.paysAfterClaim) {
		effect.toLevel, effect.toCut = toLevel, toCut
	}
	return effect
}

// feedsRuinedMoment reports whether the next row is a moment on the ruined paths that draws on row r.
func (sys *system) feedsRuinedMoment(r int) bool {
	return r+1 < len(sys.Rows) && sys.Rows[r+1].Order > 0 && sys.Rows[r+1].Paths == model.Ruined
}

// isCoupled reports whether a row's constant term draws on another row, such as a lower moment.
func isCoupled(row measure.Row) bool {
	return row.Kind == measure.RuinTime || row.Order > 1 || row.Order > 0 && row.Paths != ""
}

// conditionsAreExact reports whether the boundary condition is best taken at the bottom of the margin.
//
// The error of a coupled row falls with the distance from the condition's level up to the cut. The distance down
// to the thresholds matters only to a condition that neglects a fall to them. So the level should be low if some
// row is coupled and no row's condition neglects such a fall.
func (sys *system) conditionsAreExact() bool {
	for r, row := range sys.Rows {
		isPlainPenalty := row.Order == 0 && row.Penalty != nil && row.Penalty.Penalty == nil
		isMean := row.Order == 1 && row.IsOverAllPaths() && !sys.walk.paysAfterClaim
		if !isPlainPenalty && !isMean && row.Kind != measure.RuinTime && !sys.hasExactRightSide(r) {
			return false
		}
	}
	return sys.walk.drift > 0 && slices.ContainsFunc(sys.Rows, isCoupled)
}

// fallingBack bounds the probability that the surplus falls from the boundary condition's level to the thresholds.
// It uses
//
//	P(ruin) ≥ P(falling back) × the least P(ruin) from a level under the thresholds.
func (sys *system) fallingBack(paths model.Paths) float64 {
	least, near := 1.0, sys.chain.statesOn(lattice.Under(sys.walk.from))
	for _, chance := range sys.ruinValues()[near.Lo:near.Hi] {
		least = min(least, real(chance))
	}
	switch {
	case paths == model.Ruined: // The whole moment on these paths is as small as the probability of ruin.
		return sys.mostOnPaths(paths)
	case least <= 0:
		return 1
	}
	return min(sys.mostOnPaths(model.Ruined)/least, 1)
}

// cutError bounds the relative error that the cut causes in the first n rows, at any entry. The argument values
// holds all the rows of each entry in turn. A moment's bound is multiplied by the number of moments up to it,
// which allows for the errors of the lower moments where they are not carried explicitly.
func (sys *system) cutError(values []float64, n int) (share float64) {
	if sys.cutMayTrap() {
		return math.Inf(1)
	}
	for r, effect := range sys.effects {
		// A closed class can make a row infinite in some states, and such a row has no bound.
		// The probability of ruin then stands in for it, even if no measure reads that row.
		if r >= n && !sys.hasClosedClass {
			continue
		}
		for i, bound := range effect.bound {
			rows := values[i*len(sys.Rows):]
			if effect.toCut != nil {
				most := lattice.Power(sys.mostDividends(), sys.Rows[r].Order)
				byFallingBack := bound
				if !sys.hasExactRightSide(r) {
					byFallingBack += 2 * most * sys.fallingBack(sys.Rows[r].Paths) * effect.toLevel[i]
				}
				byFirstPassage := (most + math.Abs(real(sys.solved[r].aboveCutoff))) * effect.toCut[i]
				bound = min(byFallingBack, byFirstPassage)
			}
			if effect.inherited != nil {
				bound += effect.inherited[i]
			}
			value := math.Abs(rows[r])
			if sys.Central && r == 1 {
				value = max(value, lattice.Power(measure.NegligibleSD*rows[0], 2))
			}
			if bound != 0 && !math.IsInf(value, 1) {
				share = max(share, bound/value*float64(1+sys.LowerMoments(r)))
			}
		}
	}
	if math.IsNaN(share) {
		return math.Inf(1)
	}
	return share
}
