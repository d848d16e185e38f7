package discrete

import (
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/aggregate"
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
//   - Without a balance equation that number is 0, and the error is at most
//     (Σ H[j]) max y: the chance of touching the cut, times a bound beyond it.
//   - With one, the number is a weighted mean of the y[j]. The error is then Σ e[j] y[j],
//     where e is H less a multiple of those weights, and falls as the surplus
//     forgets its start. Trying random y measures the length of e, which bounds
//     the error by the inequality of Cauchy and Schwarz.
//   - The balance of a moment takes the lower ones, and the dividend, to be constant
//     above its level. They are so unless the surplus falls back to the thresholds, and the
//     chance of ruin bounds the chance of that.

const (
	// probes random directions each show under 1/probeMargin of a length with a chance of 3%.
	probes      = 4
	probeMargin = 25
	// growthMargin allows for values that are greater beyond the cut than under it.
	growthMargin = 1000
)

// cutEffect is what is known of the cut's effect on one row.
type cutEffect struct {
	// bound is that on the error at each entry, but for the lower moments' part.
	bound []float64
	// For a row whose balance takes the lower moments to be constant: the
	// discounted chances of reaching the balance's level, and the cut.
	toLevel, toCut []float64
}

// response returns how a row's values in every state move with those beyond the
// cut: all by 1, or with a pattern above 0 each by a normal random number.
type response func(pattern int) []complex128

// atEntries returns the real part of some values at each entry.
func (st *steady) atEntries(x []complex128) []float64 {
	values, phases := make([]float64, len(st.entries)), len(st.arrivals.phases)
	for i, e := range st.entries {
		for _, phase := range e.phases {
			values[i] += phase.prob * real(x[st.chain.cellOf(e.counter, e.level)*phases+phase.to])
		}
	}
	return values
}

// states returns the numbers of those on some levels.
func (st *steady) states(levels span) span {
	first := func(level int) int {
		i, _ := slices.BinarySearchFunc(st.chain.cells, level, func(c cell, level int) int { return c.level - level })
		return i * len(st.arrivals.phases)
	}
	return span{first(levels.lo), first(levels.hi)}
}

// greatest returns the greatest distance of some values from a centre, on some levels.
func (st *steady) greatest(x []complex128, centre float64, levels span) (most float64) {
	states := st.states(levels)
	for _, value := range x[states.lo:states.hi] {
		most = max(most, math.Abs(real(value)-centre))
	}
	return most
}

// mostDividends bounds the discounted dividends from a level above the thresholds.
func (st *steady) mostDividends() float64 {
	_, mostPaid := st.levelFree()
	if mostPaid == far { // from an unbounded law, or the excess below the far field
		mostPaid = st.far.from + st.reach.premiums.hi
	}
	return float64(mostPaid) / (1 - st.scenario.Discount)
}

// withoutBalance bounds the error of a row that is taken to be 0 beyond the cut.
// Touch is its response to a rise of 1 there.
func (st *steady) withoutBalance(r int, found solution, touch []complex128) cutEffect {
	bound := st.atEntries(touch)
	most := st.mostBeyond(r, found.x)
	for i, touching := range bound {
		if touching != 0 {
			bound[i] = math.Abs(touching) * most
		}
	}
	return cutEffect{bound: bound}
}

// mostBeyond bounds a row just beyond the cut. Where nothing bounds it outright, it
// is the values under the cut, with a margin, and the ruin that one claim can
// bring from beyond it, which those do not show.
func (st *steady) mostBeyond(r int, x []complex128) float64 {
	row, cut := &st.rows[r], st.chain.cut
	rises := st.far.drift > 0 && st.discounts[r] == 1
	switch {
	case row.order > 0 && st.discounts[r] < 1:
		return intPow(st.mostDividends(), row.order) * st.mostOnPaths(row.paths)
	case row.penalty == ruin:
		return 1
	}
	levels := span{0, cut}
	if rises {
		levels.lo = st.level
	}
	most := st.greatest(x, 0, levels)
	for _, kind := range st.arrivals.kinds {
		switch size := kind.size; {
		case size.above(cut) == 0:
		case row.penalty != nil:
			g := row.penalty
			deficit := float64(atMost(g.DeficitMax, st.scenario.Unit))
			direct := size.powerAbove(g.DeficitPower, cut)
			if g.DeficitMax != nil {
				direct = intPow(deficit, g.DeficitPower) * size.above(cut)
			}
			if rises { // it stays within reach of such a claim for many periods
				direct *= size.tail(g.BeforePower+1, cut) / size.above(cut) / st.far.drift
			}
			most += direct * intPow(float64(cut), g.BeforePower) * intPow(st.scenario.Unit, g.BeforePower+g.DeficitPower)
		case rises && row.paths == model.Ruined:
			most += size.powerAbove(row.order+1, cut) * intPow(float64(st.reach.premiums.hi)/st.far.drift, row.order) / st.far.drift
		}
	}
	return growthMargin * most
}

// mostOnPaths bounds the chance of some paths, from the balance's level on.
func (st *steady) mostOnPaths(paths model.Paths) float64 {
	switch {
	case paths == model.Ruined && st.far.drift > 0:
		return min(2*st.greatest(st.ruinValues(), 0, span{st.level, far}), 1)
	case paths == model.Survived && st.ruinIsCertain():
		return 0
	}
	return 1
}

func (st *steady) ruinValues() []complex128 {
	return st.solved[slices.Index(st.rows, row{kind: penaltyRow, penalty: ruin})].x
}

// powerAbove returns E[Y^power; Y >= level].
func (t *table) powerAbove(power, level int) float64 {
	tails := make([]float64, power+1)
	for j := range tails {
		tails[j] = t.tail(j, level)
	}
	return aggregate.PowersFromBinomial(tails, float64(level))[power]
}

// withBalance bounds the error of a row whose value beyond the cut a balance has fixed.
func (st *steady) withBalance(r int, found solution, eq *balance, touch []complex128, respond response) cutEffect {
	row, premium := &st.rows[r], st.reach.premiums.hi
	band := st.states(span{st.level, st.level + premium})
	toCut, leastOnward := st.atEntries(touch), 1.0
	for _, onward := range touch[band.lo:band.hi] {
		if real(onward) > 0 {
			leastOnward = min(leastOnward, real(onward))
		}
	}
	toLevel := make([]float64, len(toCut))
	for i, chance := range toCut {
		toLevel[i] = min(chance/leastOnward, 1)
	}

	// A row that draws on another must have forgotten its start by the balance's level.
	draws := row.kind == timeRow || row.order > 1 || row.order > 0 && row.paths != ""
	missed := make([]float64, len(toCut))
	for pattern := 1; pattern <= probes; pattern++ {
		x := respond(pattern)
		mean, worst := eq.left(x)/eq.left(touch), 0.0
		for i := range x {
			x[i] -= mean * touch[i]
		}
		for i := band.lo; i < band.hi; i++ {
			if real(touch[i]) > 0 {
				worst = max(worst, math.Abs(real(x[i])/real(touch[i])))
			}
		}
		for i, miss := range st.atEntries(x) {
			if draws {
				miss = worst * toLevel[i]
			}
			missed[i] = max(missed[i], math.Abs(miss))
		}
	}

	centre := 0.0
	if row.survival() {
		centre = 1
	}
	spread := max(st.greatest(found.x, centre, span{st.level, far}), math.Abs(real(found.beyond)-centre))
	exits := math.Sqrt(float64(band.len()))
	rounding := eq.rounding(touch) // the part of each miss that no higher cut would remove
	effect := cutEffect{bound: missed}
	for i, miss := range missed {
		noise := min(miss, 10*rounding*toLevel[i])
		effect.bound[i] = spread * (probeMargin*exits*(miss-noise) + noise)
	}
	if row.order > 0 && st.discounts[r] < 1 && st.far.paying && (draws || st.far.paysAfterClaim) {
		effect.toLevel, effect.toCut = toLevel, toCut
	}
	return effect
}

// fallingBack bounds the chance of falling from the balance's level to the
// thresholds. Ruin follows that with at least its least chance from there.
func (st *steady) fallingBack(paths model.Paths) float64 {
	least, near := 1.0, st.states(span{0, st.far.from})
	for _, chance := range st.ruinValues()[near.lo:near.hi] {
		least = min(least, real(chance))
	}
	switch {
	case paths == model.Ruined: // on which the whole moment is small
		return st.mostOnPaths(paths)
	case least <= 0:
		return 1
	}
	return min(st.mostOnPaths(model.Ruined)/least, 1)
}

// cutError returns the greatest share by which the cut can have moved one of the
// first n rows, at any entry.
func (st *steady) cutError(values []float64, n int) (share float64) {
	prob := slices.Index(st.rows, row{kind: penaltyRow, penalty: ruin})
	for r, effect := range st.effects {
		// Ruin's row is checked even if no measure reads it, as it shows a cut that traps the surplus.
		if r >= n && !st.closed || r == prob && st.ruinIsCertain() {
			continue
		}
		for i, bound := range effect.bound {
			rows := values[i*len(st.rows):]
			if effect.toCut != nil {
				most := intPow(st.mostDividends(), st.rows[r].order)
				bound = min(bound+2*most*st.fallingBack(st.rows[r].paths)*effect.toLevel[i], (most+math.Abs(real(st.solved[r].beyond)))*effect.toCut[i])
			}
			value := math.Abs(rows[r])
			if st.central && r == 1 {
				value = max(value, certain*rows[0]*certain*rows[0])
			}
			if bound != 0 && !math.IsInf(value, 1) {
				share = max(share, bound/value*float64(1+st.lower(r)))
			}
		}
	}
	if math.IsNaN(share) {
		return math.Inf(1)
	}
	return share
}
