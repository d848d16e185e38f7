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

// This file bounds the effect of cutting the lattice at an infinite horizon.
//
// The surplus rises by at most a premium, so it first passes the cut in one of a
// few states j. With y[j] the true values there, and H[j] the discounted chance of
// getting there before ruin, the value at the start is exactly
//
//	base + Σ H[j] y[j].
//
// The solver puts one number in place of all the y[j].
//
//   - Without a boundary condition that number is 0, and the error is at most
//     (Σ H[j]) max y: the chance of a first passage above the cut, times a bound beyond it.
//   - With one, the number is a weighted mean of the y[j]. The error is then Σ e[j] y[j],
//     where e is H less a multiple of those weights, and falls as the surplus
//     forgets its start. Trying random y measures the length of e, which bounds
//     the error by the inequality of Cauchy and Schwarz.
//   - Unless moments.go applies, the boundary condition of a moment takes the lower ones, and the
//     dividend, to be constant above its level. They are so unless the surplus falls back to the
//     thresholds, and the chance of ruin bounds the chance of that.

const (
	// The projection of e on a random direction is under 1/probeMargin of its usual size with
	// a probability of 3%. That all the probes understate e by so much has one of 1e-6.
	probes      = 4
	probeMargin = 25
	// growthMargin allows for values that are greater beyond the cut than under it.
	growthMargin = 1000
)

// cutEffect is what is known of the cut's effect on one row.
type cutEffect struct {
	// bound limits the error at each entry, except for what comes from the lower moments.
	bound []float64
	// inherited limits the error at each entry that comes from the lower moments, where bound leaves it out.
	inherited []float64
	// For a row whose boundary condition takes the lower moments to be constant: the
	// discounted chances of reaching the boundary condition's level, and the cut.
	toLevel, toCut []float64
	// byState bounds the error in every state, for the rows that draw on this one. Its zero value stands for no error.
	byState solution
}

// atEntries returns the real part of some values at each entry.
func (sys *system) atEntries(x []complex128) []float64 {
	values, phases := make([]float64, len(sys.Entries)), len(sys.Arrivals.Phases)
	for i, e := range sys.Entries {
		for _, phase := range e.Phases {
			values[i] += phase.Prob * real(x[sys.chain.cellOf(e.Counter, e.Level)*phases+phase.To])
		}
	}
	return values
}

// greatest returns the greatest distance of some values from a centre, on some levels.
func (sys *system) greatest(x []complex128, centre float64, levels lattice.Span) (most float64) {
	states := sys.chain.statesOn(levels)
	for _, value := range x[states.Lo:states.Hi] {
		most = max(most, math.Abs(real(value)-centre))
	}
	return most
}

// mostDividends bounds the discounted dividends from a level above the thresholds.
func (sys *system) mostDividends() float64 {
	_, mostPaid := sys.Rule.HomogeneousFrom()
	if mostPaid == lattice.Unbounded { // from an unbounded law, or the excess below the upper random walk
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

// mostAboveCutoff bounds a row's values just beyond the cut. Ruin and discounted dividends
// have strict bounds. For any other row it takes the greatest value under the cut, adds
// the penalty that a single claim can bring from beyond it, and applies growthMargin.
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
			if rises { // it stays within reach of such a claim for many periods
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

// dividendsUntilRuin bounds those from the cut if they are discounted, and otherwise estimates
// their size on the paths that a row weighs most.
func (sys *system) dividendsUntilRuin(row *measure.Row) float64 {
	switch {
	case !sys.walk.pays: // any come after a fall under the cut, where the row's values count them
		return 0
	case sys.Discount < 1:
		return sys.mostDividends()
	}
	periods := min(1/(1-row.Discount(1)), float64(sys.chain.cut)/math.Abs(sys.walk.drift))
	return float64(row.Order*sys.Arrivals.Premiums.Hi) * min(periods, lattice.Unbounded)
}

// mostOnPaths bounds the chance of some paths, from the boundary condition's level on.
func (sys *system) mostOnPaths(paths model.Paths) float64 {
	switch {
	case paths == model.Ruined && sys.walk.drift > 0:
		return min(2*sys.greatest(sys.ruinValues(), 0, lattice.From(sys.boundaryLevel)), 1)
	case paths == model.Survived && sys.ruinIsCertain():
		return 0
	}
	return 1
}

func (sys *system) ruinValues() []complex128 {
	return sys.solved[sys.RuinRow()].x
}

// effectWithBoundary bounds the error of a row whose value beyond the cut a boundary condition has fixed.
// Respond gives the row's response to random values there.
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

	// The error of another row spreads down from the cut, so take the worst state at the condition's level.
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
	rounding := boundary.roundingError(passage) // the part of each miss that no higher cut would remove
	errorOf := func(miss, toLevel float64) float64 {
		noise := min(miss, 10*rounding*toLevel)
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

// isCoupled reports whether a row has another in its equations, such as a lower moment.
func isCoupled(row measure.Row) bool {
	return row.Kind == measure.RuinTime || row.Order > 1 || row.Order > 0 && row.Paths != ""
}

// conditionsAreExact reports whether some row is coupled, and no boundary condition neglects a fall to the thresholds.
// The error then falls with the distance from the condition's level up to the cut, and not with that down to them.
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

// fallingBack bounds the chance of falling from the boundary condition's level to the
// thresholds, by P(ruin) ≥ P(falling back) × the least P(ruin) from the thresholds.
func (sys *system) fallingBack(paths model.Paths) float64 {
	least, near := 1.0, sys.chain.statesOn(lattice.Under(sys.walk.from))
	for _, chance := range sys.ruinValues()[near.Lo:near.Hi] {
		least = min(least, real(chance))
	}
	switch {
	case paths == model.Ruined: // on which the whole moment is small
		return sys.mostOnPaths(paths)
	case least <= 0:
		return 1
	}
	return min(sys.mostOnPaths(model.Ruined)/least, 1)
}

// cutError returns the greatest share by which the cut can have moved one of the
// first n rows, at any entry.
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
