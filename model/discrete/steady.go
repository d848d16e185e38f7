package discrete

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/precise"
	"github.com/finetti/finetti/model"
)

// steady solves for values that do not depend on the period: those of an
// infinite horizon, and the transforms of a long one. Each row obeys a linear
// system, whose sources one period of the backward pass gives.
//
// If the rule does not bound the surplus, the lattice is cut, the balance
// equation stands for the rest, and the cut is raised until the bound on its
// effect (cut.go) is within the accuracy.
type steady struct {
	*pass
	scenario model.Scenario
	far      *farField
	chain    *censored
	level    int // of the balance equation

	constant   [][]complex128 // each row's sources, were all values 0
	operations float64        // at this cut
	closed     bool           // some states are never left
	solved     []solution     // by row, at the last force
	effects    []cutEffect    // on each row; nil if they are not to be bounded
}

const (
	maxSteadyLevels     = 1 << 20
	maxSteadyOperations = 2e11 // for one cut
)

var (
	// errApart makes the engine try the scenarios of a group apart.
	errApart    = errors.New("ruin may be certain from some starts and not from others")
	errTooLarge = errors.New("the lattice is too large for an infinite or very long horizon; use a larger unit")
	errTooRare  = errors.New("ruin is certain, but so rare in any one period that floating point cannot give these measures; ask for discounted ones, or a finite horizon")
)

// newSteady takes scenarios that differ in surplus and first counter value, of
// which all but the first have an infinite horizon.
func newSteady(p *pass, l *layout, group ...*model.Scenario) *steady {
	st := &steady{pass: p, scenario: *group[0]}
	st.scenario.Horizon = math.Inf(1)
	p.outline(append([]*model.Scenario{&st.scenario}, group[1:]...), strategies[st.scenario.Strategy], l)
	st.far = newFarField(p, group[0])
	return st
}

// firstMargin is how far above the thresholds and the start the first cut lies.
func (st *steady) firstMargin() int {
	return max(64, 4*st.reach.premiums.hi*min(len(st.arrivals.phases), 8)) + 4*st.far.mostPaid
}

// settleReach cuts the lattice, and returns the cut and what solving there costs.
func (st *steady) settleReach(margin int) (int, model.Cost) {
	base := st.far.from
	for _, e := range st.entries {
		base = max(base, e.level+1)
	}
	cut := base + margin
	if st.level = base + margin/2; st.far.bounded {
		cut = far
	}
	r := &st.reach
	r.start(r.rule, st.arrivals)
	r.settle(st.entries, cut)
	cells := 0.0
	for _, s := range r.at(0) {
		cells += float64(s.len())
	}
	n := cells * float64(st.arrivals.pivots)
	perLevel := n / float64(max(r.all.len(), 1))
	below := min(n/2, perLevel*float64(r.claims.hi))
	above := min(n/2, perLevel*float64(r.premiums.hi*(len(st.arrivals.phases)-st.arrivals.pivots+1)))
	bytes := n*(below+2*above)*valueBytes + cells*float64(len(st.arrivals.phases)*(len(st.rows)+4))*4*valueBytes
	return cut, model.Cost{Bytes: bytes + st.bytes(st.payoutLevels(), 1), Operations: n * below * above}
}

// estimate allows for two doublings, and for a factoring for each row.
func (st *steady) estimate() model.Cost {
	_, cost := st.settleReach(4 * st.firstMargin())
	cost.Operations *= 4 * float64(len(st.rows))
	return cost
}

// cutAt makes the chain for a cut some way above the start and the thresholds.
// Why it was not enough is the reason given if the next would take too long.
func (st *steady) cutAt(ctx context.Context, margin int, isComplex bool, why func() error) {
	cut, cost := st.settleReach(margin)
	if isComplex {
		cost.Bytes *= 2
	}
	if st.chain != nil && (4*st.operations > maxSteadyOperations || 4*margin > maxSteadyLevels) {
		abort.With(why())
	}
	st.require(cost.Bytes)
	if cost.Operations > 10*maxSteadyOperations {
		abort.With(errTooLarge)
	}
	st.prepare(&st.scenario)
	st.chain = newCensored(ctx, st.pass, cut, st.scenario.Unit)
	st.operations, st.constant, st.closed = 0, nil, false
}

// isCut reports whether the surplus can pass the cut.
func (st *steady) isCut() bool { return st.reach.all.hi > st.chain.cut }

func (st *steady) ruinIsCertain() bool { return !st.closed && (st.far.drift <= 0 || !st.isCut()) }

// solveInfinite finds the rows of a group at an infinite horizon.
func (p *pass) solveInfinite(ctx context.Context, group []*model.Scenario, l *layout, found func(int, outcome)) {
	const roundingShare = 1e-13
	st := newSteady(p, l.withRuin(), group...)
	var all []float64
	share := math.Inf(1)
	for margin := st.firstMargin(); share > l.accuracy/4; margin *= 2 {
		st.cutAt(ctx, margin, false, func() error { return errUnbounded(share, st.chain.cut) })
		all = st.limits(ctx, len(l.rows))
		share = st.cutError(all, len(l.rows))
	}
	if st.closed && len(st.entries) > 1 {
		abort.With(errApart)
	}
	o := outcome{noise: share + roundingShare, method: linearSystem}
	underflows := st.closed && st.far.drift <= 0 && st.claimsAreUnbounded()
	if underflows && slices.ContainsFunc(l.rows, func(r row) bool { return r.penalty != ruin && r.discount(st.scenario.Discount) == 1 || r.paths != "" }) {
		abort.With(errTooRare)
	}
	switch {
	case !st.ruinIsCertain() && !underflows:
	case !st.isCut():
		o.doom = "the dividend rule keeps the surplus bounded, and sooner or later the claims exceed it"
	default:
		o.doom = "the premium left after the highest dividend does not exceed the mean claims"
	}
	o.lasting = "ruin is not certain"
	if st.far.drift == 0 && !st.closed {
		o.lasting = "the premium left after the highest dividend just equals the mean claims, so ruin can take any time"
	}
	prob := slices.Index(l.rows, row{kind: penaltyRow, penalty: ruin})
	if prob < 0 {
		o.doom = ""
	}
	for i, e := range st.entries {
		o.rows = all[i*len(st.rows):][:len(l.rows)]
		if o.doom != "" {
			o.rows[prob] = 1
		}
		found(e.scenario, o)
	}
}

func errUnbounded(share float64, cut int) error {
	return fmt.Errorf("the levels above %d steps of unit could still move a value by %.1g of itself, and a longer lattice would take too long; "+
		"the claims' tail is too heavy for these measures at an infinite horizon, or the premium too close to the mean claims", cut, share)
}

// claimsAreUnbounded reports whether claims of any size go on coming for ever.
func (st *steady) claimsAreUnbounded() bool {
	shares := slices.Repeat([]float64{1}, len(st.arrivals.phases))
	if st.arrivals.pivots > 1 {
		shares, _ = st.scenario.Arrivals.Stationary() // the scenario is valid
	}
	for i, ph := range st.arrivals.phases {
		if shares[i]*ph.claim > 0 && slices.ContainsFunc(ph.kinds, func(kind edge) bool { return st.arrivals.kinds[kind.to].size.most == far }) {
			return true
		}
	}
	return false
}

// limits returns the rows of each entry in turn, at an infinite horizon. Those after
// the first n are solved only under a cut, whose bounds need them.
func (st *steady) limits(ctx context.Context, n int) []float64 {
	st.effects = nil
	if st.isCut() {
		st.effects = make([]cutEffect, len(st.rows))
		n = len(st.rows)
	}
	var all []float64
	for _, x := range st.transforms(ctx, 0, 0, n) {
		all = append(all, real(x))
	}
	for rows := range slices.Chunk(all, len(st.rows)) {
		resolve(rows, st.infinite)
	}
	return all
}

// solution is one row's values in every state, and beyond the cut.
type solution struct {
	x      []complex128
	beyond complex128
	// pattern, if above 0, seeds a normal random factor for each state beyond the cut.
	pattern int
}

// transforms returns (1 - z) Σ z^m V(m) for each entry in turn, where V(m) is a row
// at horizon m and z = exp(-force). At force 0 that is the row's limit. It solves
// for the rows from first up to but not including last.
func (st *steady) transforms(ctx context.Context, force complex128, first, last int) []complex128 {
	solved := make([]solution, len(st.rows))
	st.solved = solved
	done := make([]bool, len(st.rows))
	for r := first; r < last; r++ {
		if done[r] || st.rows[r].kind == passingRow {
			continue
		}
		total := force - complex(math.Log(st.discounts[r]), 0)
		system := st.factor(ctx, total)
		eq := newBalance(st.chain, st.far, total, st.level, st.scenario.Unit)
		st.operations += system.operations
		// Rows with the same discount share the system, if they need no row that waits.
		for next := r; next < last; next++ {
			if q := &st.rows[next]; !done[next] && q.kind != passingRow && st.discounts[next] == st.discounts[r] && (next == r || q.order == 0 || st.discounts[r] == 1) {
				solved[next], done[next] = st.solveRow(ctx, next, solved, force, system, eq), true
			}
		}
	}
	values := make([]complex128, len(st.entries)*len(st.rows))
	read := func(part func(complex128) float64, weight complex128) {
		st.load(solved, span{0, len(solved)}, part)
		for i, e := range st.entries {
			for r, x := range st.start(e) {
				values[i*len(st.rows)+r] += scale(weight, x)
			}
		}
	}
	if read(realPart, 1); imag(force) != 0 {
		read(imagPart, 1i)
	}
	return values
}

// factor lets what passes the cut come back where the drift makes that certain.
// Only then can the chain show the states from which ruin is impossible.
func (st *steady) factor(ctx context.Context, force complex128) *eliminator {
	if force == 0 && st.far.drift == 0 && st.reach.all.hi > st.chain.cut &&
		slices.ContainsFunc(st.chain.factor(ctx, 0, true).rows, func(r reducedRow) bool { return r.closed }) {
		abort.Withf("an infinite horizon is not supported where the premium just equals the mean claims and yet ruin is impossible")
	}
	return st.chain.factor(ctx, force, force == 0 && st.far.drift < 0)
}

// solveRow solves for row r, given the rows before it.
func (st *steady) solveRow(ctx context.Context, r int, solved []solution, force complex128, system *eliminator, eq *balance) solution {
	row, phases, pivots := &st.rows[r], len(st.arrivals.phases), st.arrivals.pivots
	keep := scale(cmplx.Exp(-force), st.discounts[r])
	forever := func(collected complex128) complex128 {
		switch st.closed = true; {
		case row.survival():
			return 1
		case collected == 0:
			return 0
		}
		st.infinite[r] = true
		return endless
	}
	// patterned returns the solution with the given values beyond the cut, and the sources.
	patterned := func(beyond complex128, pattern int) (solution, []complex128) {
		solved[r] = solution{beyond: beyond, pattern: pattern}
		sources := st.apply(ctx, r, solved, force)
		x := slices.Clone(sources)
		st.chain.carry(x, keep)
		watched := make([]complex128, len(st.chain.cells)*pivots)
		for i := range watched {
			watched[i] = x[i/pivots*phases+i%pivots]
		}
		system.solve(watched, forever)
		place := func() {
			for i, value := range watched {
				x[i/pivots*phases+i%pivots] = value
			}
		}
		if clear(x); pivots < phases {
			place()
			solved[r].x = x
			x = st.apply(ctx, r, solved, force)
			st.chain.carry(x, keep)
		}
		place()
		return solution{x, beyond, pattern}, sources
	}
	given := func(beyond complex128) (solution, []complex128) { return patterned(beyond, 0) }
	if row.order > 1 {
		st.infinite[r] = st.infinite[r] || st.infinite[r-1]
	}
	if value, known := st.knownBeyond(r, force); known {
		found, _ := given(value)
		return found
	}
	base, sources := given(0)
	size := 1e-200
	for _, x := range base.x {
		size = max(size, math.Abs(real(x))+math.Abs(imag(x)))
	}
	// The solution is affine in the values beyond. Great ones keep the digits of a small response.
	respond := func(pattern int) []complex128 {
		wasInfinite, great := st.infinite[r], max(size, 1e-30)*1e20
		moved, _ := patterned(complex(great, 0), pattern)
		for i := range moved.x {
			moved.x[i] = scale(moved.x[i]-base.x[i], 1/great)
		}
		st.infinite[r] = wasInfinite
		return moved.x
	}
	bounding := st.effects != nil && size < surelyEndless
	right, known := st.rightSide(r, solved, force, eq, sources)
	if known && real(right) > surelyEndless {
		st.infinite[r] = true
		found, _ := given(endless)
		return found
	}
	var beyond complex128
	var touch []complex128
	if known {
		touch = respond(0)
		beyond = (right - eq.left(base.x)) / eq.left(touch)
	}
	if !known || cmplx.IsNaN(beyond) || cmplx.IsInf(beyond) {
		if bounding {
			st.effects[r] = st.withoutBalance(r, base, respond(0))
		}
		return base
	}
	found, _ := given(beyond)
	if bounding {
		st.effects[r] = st.withBalance(r, found, eq, touch, respond)
	}
	return found
}

// knownBeyond returns a row's value beyond the cut where the drift decides it.
func (st *steady) knownBeyond(r int, force complex128) (complex128, bool) {
	row, drift := &st.rows[r], st.far.drift
	if force != 0 || st.discounts[r] < 1 || st.far.bounded || drift < 0 {
		return 0, false
	}
	lasts := drift > 0 && row.paths != model.Ruined || drift == 0 && row.paths != model.Survived
	switch {
	case row.order > 0 && st.far.paying && lasts, row.kind == timeRow && (drift == 0 || st.far.ruinsLate()):
		st.infinite[r] = true
		return endless, true
	case row.penalty == ruin && drift == 0:
		return 1, true
	}
	return 0, row.paths == model.Survived && drift == 0
}

// rightSide returns the weighted sources of the balance equation, if they are known.
func (st *steady) rightSide(r int, solved []solution, force complex128, eq *balance, sources []complex128) (complex128, bool) {
	switch row := &st.rows[r]; {
	case eq == nil:
		return 0, false
	case row.penalty != nil:
		return eq.penalties(st.ratings[r])
	case row.kind == timeRow:
		return st.timeSide(row.from, solved[row.from].x, force)
	case row.survival() && force == 0:
		return complex(st.far.drift, 0), true // the mass that leaves for good
	}
	return eq.steadily(sources)
}

func realPart(z complex128) float64 { return real(z) }
func imagPart(z complex128) float64 { return imag(z) }

// load puts one part of the solutions into the values ahead.
func (st *steady) load(solved []solution, rows span, part func(complex128) float64) {
	phases := len(st.arrivals.phases)
	for d, stored := range st.reach.stored {
		for e := 0; e < phases && !stored.empty(); e++ {
			values := st.state(st.ahead, d, e)
			for r := rows.lo; r < rows.hi; r++ {
				s := &solved[r]
				row := values.row(r, stored)
				for i, cell := range st.chain.cellAt[d] {
					switch {
					case cell == beyond && s.pattern > 0:
						random := rand.New(rand.NewPCG(uint64(s.pattern), uint64(i)<<32|uint64(d*phases+e)))
						row[i] = part(s.beyond) * random.NormFloat64()
					case cell == beyond:
						row[i] = part(s.beyond)
					case s.x == nil:
						row[i] = 0
					default:
						row[i] = part(s.x[cell*phases+e])
					}
				}
			}
		}
	}
}

// stepBack runs one period back from one part of the solutions, and adds row r
// of every state, times a weight, to x.
func (st *steady) stepBack(ctx context.Context, x []complex128, r int, solved []solution, part func(complex128) float64, weight complex128) {
	st.load(solved, st.drawnOn(r), part)
	st.period(ctx, far-1)
	phases := len(st.arrivals.phases)
	for i, at := range st.chain.cells {
		for e := range phases {
			values := st.state(st.now, at.counter, e)
			x[i*phases+e] += scale(weight, values.data[r*values.stride+at.level-values.lo])
		}
	}
}

// apply returns row r one period before the solutions, as a transform.
func (st *steady) apply(ctx context.Context, r int, solved []solution, force complex128) []complex128 {
	z, x := cmplx.Exp(-force), make([]complex128, len(st.chain.cells)*len(st.arrivals.phases))
	st.stepBack(ctx, x, r, solved, realPart, z)
	if imag(force) != 0 { // a period is affine, so its constant must be counted only once
		if st.constant == nil {
			st.constant = make([][]complex128, len(st.rows))
		}
		if st.constant[r] == nil {
			st.constant[r] = make([]complex128, len(x))
			st.stepBack(ctx, st.constant[r], r, make([]solution, len(solved)), realPart, 1)
		}
		st.stepBack(ctx, x, r, solved, imagPart, 1i*z)
		for i, c := range st.constant[r] {
			x[i] -= 1i * z * c
		}
	}
	if st.rows[r].survival() { // it is 1 at horizon 0
		for i, atZero := 0, -precise.Expm1(-force); i < len(x); i++ {
			x[i] += atZero
		}
	}
	return x
}
