package continuous_test

// This file has a reference solver for every measure at an infinite or exponential horizon. It
// shares no code with the engine, and has another method: it has no exit matrices, and works in
// the 32-digit arithmetic of wide_test.go.
//
// Within a layer from lo to hi, the values by state obey C f' + T f = 0, where C has the speeds
// and T the rates. Let A = |C|⁻¹ T, with blocks for the rising (+) and falling (-) states. Then
//
//	f(x) = [Ψ; I] exp(U (x - lo)) a + [I; Ξ] exp(R (hi - x)) b,
//	U = A₋₋ + A₋₊ Ψ,   R = A₊₊ + A₊₋ Ξ,
//
// where Ψ and Ξ are the minimal solutions of two Riccati equations. The top layer has the limit
// of f in place of the second term. One linear system gives a and b for all the layers, from the
// values at the lowest level and continuity at the thresholds.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// phaseType is the time to absorption of a Markov process.
type phaseType struct {
	start []float64
	rates [][]float64 // between different phases; the diagonal is 0
	exits []float64
}

// subgenerator returns S, whose rows sum to minus the rates of exit.
func (d phaseType) subgenerator() wideMatrix {
	s := zeros(len(d.start), len(d.start))
	for i, rates := range d.rates {
		s.add(i, i, widen(-d.exits[i]))
		for j, rate := range rates {
			s.add(i, j, widen(rate))
			s.add(i, i, widen(-rate))
		}
	}
	return s
}

// partialMoments returns the column of E[Y^power; Y <= limit] by the first phase. Integration by
// parts gives M(0) = 1 - exp(S limit) 1 and M(k) = k (-S)⁻¹ M(k-1) - limit^k exp(S limit) 1.
func (d phaseType) partialMoments(power int, limit float64) wideMatrix {
	n := len(d.start)
	s, ones := d.subgenerator(), wideMatrix{n, 1, slices.Repeat([]wide{widen(1)}, n)}
	end := widen(min(limit, farAway))
	beyond := s.exp(end).times(ones)
	moments := ones.minus(beyond)
	for k := 1; k <= power; k++ {
		moments = s.solve(moments).scaled(widen(float64(-k))).minus(beyond.scaled(end.power(k)))
	}
	return moments
}

// claimKind is the claims that have one distribution and lead to the same states.
type claimKind struct {
	size  phaseType
	rates []float64 // by the state in which they arrive
	next  []float64 // the distribution of the state after them
}

// payout is a layer of the dividend rule. A rate of +Inf makes it a barrier.
type payout struct{ level, rate float64 }

// riskModel is an insurer as this solver takes it.
type riskModel struct {
	premiums, initial []float64   // by state of the arrivals
	phases            []int       // the number by which a penalty knows each state
	changes           [][]float64 // the rates of changing state without a claim
	claims            []claimKind
	payouts           []payout // from level 0 up
	surplus, force    float64

	// For a portfolio, which goes on below 0: the changes there, and the rate of ruin by state.
	changesBelowZero [][]float64
	ruinRates        []float64
}

// question asks for the moments of the dividends, or of the time, each weighted by a penalty at ruin.
type question struct {
	order                     int
	ofTime                    bool
	penaltyForce              float64 // the force of interest on the penalty
	beforePower, deficitPower int
	beforeMax, deficitMax     float64
	phase                     int
	expiry                    float64 // the rate of an exponential horizon, or 0
	extraShift                float64 // for the Riccati solver; it changes only the rounding errors
}

func momentsUpTo(order int) question {
	return question{order: order, beforeMax: forever, deficitMax: forever}
}

// farAway is a deficit so large that it never occurs in the tests.
const farAway = 1e8

// stateSpace numbers the unknown functions. Each moment order has a copy of the arrivals' states
// and the claims' phases. After those come the helper functions that make up the penalty, and
// last the constant 1 that a path collects when its horizon expires.
type stateSpace struct {
	firstPhase []int // of each kind of claim, within an order
	perOrder   int
	helpers    int // the first helper function
	size       int
}

func (m riskModel) stateSpace(q question) stateSpace {
	s := stateSpace{perOrder: len(m.premiums)}
	for _, kind := range m.claims {
		s.firstPhase = append(s.firstPhase, s.perOrder)
		s.perOrder += len(kind.size.start)
	}
	s.helpers = (q.order + 1) * s.perOrder
	s.size = s.helpers + (q.beforePower+1)*(s.perOrder-len(m.premiums)) + 1
	if m.ruinRates != nil {
		s.size = s.helpers + q.deficitPower + 2
	}
	return s
}

// helper returns the first entry of the vector x^power exp(Sx) M for a kind of claim, where M has
// the partial moments of the deficit. It is the penalty that such a claim brings from the surplus x.
func (s stateSpace) helper(kind, power int) int {
	timeStates := s.firstPhase[0]
	return s.helpers + power*(s.perOrder-timeStates) + s.firstPhase[kind] - timeStates
}

// equations returns the speeds and the rates T for the levels around x.
func (m riskModel) equations(q question, x float64) (speeds []wide, t wideMatrix) {
	space := m.stateSpace(q)
	speeds, t = slices.Repeat([]wide{widen(-1)}, space.size), zeros(space.size, space.size)
	expired := space.size - 1
	speeds[expired] = widen(1)
	move := func(from, to int, rate wide) {
		t.add(from, to, rate)
		t.add(from, from, rate.negated())
	}
	changes, dividend := m.changes, 0.0
	if x < 0 {
		changes = m.changesBelowZero
	}
	for _, p := range m.payouts {
		if p.level <= x {
			dividend = p.rate
		}
	}
	for order := range q.order + 1 {
		first, k := order*space.perOrder, widen(float64(order))
		for i, premium := range m.premiums {
			state, paid := first+i, min(dividend, premium)
			speeds[state] = exactSum(premium, -paid)
			reward, force := paid, m.force
			if q.ofTime {
				reward, force = 1, 0
			}
			t.add(state, state, k.times(widen(force)).plus(exactSum(q.penaltyForce, q.expiry)).negated())
			if order > 0 {
				t.add(state, state-space.perOrder, k.times(widen(reward)))
			} else {
				t.add(state, expired, widen(q.expiry))
			}
			if x < 0 {
				t.add(state, state, widen(-m.ruinRates[i]))
			}
			for j, rate := range changes[i] {
				move(state, first+j, widen(rate))
			}
		}
		for c, kind := range m.claims {
			for phase, chance := range kind.size.start {
				state := first + space.firstPhase[c] + phase
				for i := range m.premiums {
					move(first+i, state, widen(kind.rates[i]).times(widen(chance)))
					move(state, first+i, widen(kind.size.exits[phase]).times(widen(kind.next[i])))
				}
				for next, rate := range kind.size.rates[phase] {
					move(state, state-phase+next, widen(rate))
				}
			}
		}
	}
	if m.ruinRates != nil {
		m.addPenaltyBelowZero(q, x, speeds, t)
	} else {
		m.addPenaltyOfClaims(q, x, t)
	}
	return speeds, t
}

// addPenaltyOfClaims adds the equations of the helper functions, and makes them a source in order 0.
func (m riskModel) addPenaltyOfClaims(q question, x float64, t wideMatrix) {
	space := m.stateSpace(q)
	for c, kind := range m.claims {
		for power := range q.beforePower + 1 {
			first := space.helper(c, power)
			t.addBlock(first, first, kind.size.subgenerator())
			if power > 0 {
				t.addBlock(first, space.helper(c, power-1), identity(len(kind.size.start)).scaled(widen(float64(power))))
			}
		}
		for i, rate := range kind.rates {
			if x <= q.beforeMax && (q.phase == 0 || q.phase == m.phases[i]) {
				for phase, chance := range kind.size.start {
					t.add(i, space.helper(c, q.beforePower)+phase, widen(rate).times(widen(chance)))
				}
			}
		}
	}
}

// addPenaltyBelowZero does the same for a portfolio, whose helper functions are the powers of max(-x, 0).
func (m riskModel) addPenaltyBelowZero(q question, x float64, speeds []wide, t wideMatrix) {
	first := m.stateSpace(q).helpers
	for power := range q.deficitPower + 1 {
		speeds[first+power] = widen(1)
		if x < 0 && power > 0 {
			t.add(first+power, first+power-1, widen(float64(power)))
		}
	}
	for i, rate := range m.ruinRates {
		if x < 0 && -x <= q.deficitMax {
			t.add(i, first+q.deficitPower, widen(rate))
		}
	}
}

// bottomValues returns the values by state at the lowest level. Column 0 is for the ruined paths,
// and column 1 for the others.
func (m riskModel) bottomValues(q question) wideMatrix {
	space := m.stateSpace(q)
	values := zeros(space.size, 2)
	for c, kind := range m.claims {
		if m.ruinRates == nil {
			values.addBlock(space.helper(c, 0), 0, kind.size.partialMoments(q.deficitPower, q.deficitMax))
		}
	}
	return values
}

// limitValues returns the constant solution in the top layer, whose rates are t: the values of a
// path that is never ruined. It leaves 0 for the undiscounted moments, which are 0 or infinite.
func (m riskModel) limitValues(q question, t wideMatrix) wideMatrix {
	space := m.stateSpace(q)
	values := zeros(space.size, 2)
	for _, state := range append(indexes(0, space.perOrder), space.size-1) {
		values.add(state, 1, widen(1))
	}
	if m.ruinRates != nil {
		values.add(space.helpers, 0, widen(1))
	}
	for order := 1; order <= q.order && (q.expiry > 0 || m.force > 0 && !q.ofTime); order++ {
		own := indexes(order*space.perOrder, space.perOrder)
		source := t.pick(own, indexes(0, space.size)).times(values)
		values.addBlock(own[0], 0, t.pick(own, own).solve(source).scaled(widen(-1)))
	}
	return values
}

// riccati returns Ψ and Ξ by the structure-preserving doubling algorithm: Guo, Lin and Xu (2006),
// Numerische Mathematik 103, 393–412. Its matrices are A₊₊, A₊₋, A₋₊ and A₋₋.
func riccati(upUp, upDown, downUp, downDown wideMatrix, extraShift float64) (psi, xi wideMatrix) {
	shift := 0.0
	for _, m := range []wideMatrix{upUp, downDown} {
		for i := range m.rows {
			shift = max(shift, extraShift-m.row(i)[i].hi)
		}
	}
	ups, downs, twice := identity(upUp.rows), identity(downDown.rows), widen(2*shift)
	p, m := ups.scaled(widen(shift)).minus(upUp), downs.scaled(widen(shift)).minus(downDown)
	w := p.minus(upDown.times(m.solve(downUp))).inverse().scaled(twice)
	v := m.minus(downUp.times(p.solve(upDown))).inverse().scaled(twice)
	e, f := downs.minus(v), ups.minus(w)
	psi, xi = w.times(upDown).times(m.inverse()), m.solve(downUp).times(w)
	negligible := func(change, sum wideMatrix) bool {
		return slices.EqualFunc(change.entries, sum.entries, func(a, b wide) bool { return math.Abs(a.hi) <= 1e-24*math.Abs(b.hi) })
	}
	for range 200 {
		g, h := e.times(downs.minus(xi.times(psi)).inverse()), f.times(ups.minus(psi.times(xi)).inverse())
		toPsi, toXi := h.times(psi).times(e), g.times(xi).times(f)
		psi, xi, e, f = psi.plus(toPsi), xi.plus(toXi), g.times(e), h.times(f)
		if negligible(toPsi, psi) && negligible(toXi, xi) {
			return psi, xi
		}
	}
	panic("the reference's Riccati equations did not converge")
}

// layerSolution is the general solution between two levels.
type layerSolution struct {
	lo, hi     float64
	up, down   []int      // the rising and the falling states
	u, r       wideMatrix // U and R
	fromBottom wideMatrix // [Ψ; I], with a row for every state
	fromTop    wideMatrix // [I; Ξ], likewise
}

func solveLayer(lo, hi float64, speeds []wide, t wideMatrix, extraShift float64) layerSolution {
	l := layerSolution{lo: lo, hi: hi}
	var still, all []int
	for state, speed := range speeds {
		all = append(all, state)
		switch {
		case speed.hi > 0:
			l.up = append(l.up, state)
		case speed.hi < 0:
			l.down = append(l.down, state)
		default:
			still = append(still, state)
		}
	}
	// The value in a state that stands still follows from the values in the moving states.
	toAll := identity(len(all))
	for _, state := range still {
		toAll.add(state, state, widen(-1))
	}
	toAll = toAll.minus(identity(len(all)).pick(all, still).times(t.pick(still, still).solve(t.pick(still, all).times(toAll))))
	a := t.times(toAll)
	for _, state := range l.up {
		for j, rate := range a.row(state) {
			a.row(state)[j] = rate.over(speeds[state])
		}
	}
	upUp, upDown, downUp, downDown := a.pick(l.up, l.up), a.pick(l.up, l.down), a.pick(l.down, l.up), a.pick(l.down, l.down)
	psi, xi := riccati(upUp, upDown, downUp, downDown, extraShift)
	l.u, l.r = downDown.plus(downUp.times(psi)), upUp.plus(upDown.times(xi))
	l.fromBottom = toAll.pick(all, l.down).plus(toAll.pick(all, l.up).times(psi))
	l.fromTop = toAll.pick(all, l.up).plus(toAll.pick(all, l.down).times(xi))
	if hi == forever {
		l.up = nil // there is no b, and no condition at the top
	}
	return l
}

// at returns the matrix that turns the coefficients [a; b] into the values in some states at the level x.
func (l layerSolution) at(x float64, states []int) wideMatrix {
	values := zeros(l.fromTop.rows, len(l.down)+len(l.up))
	values.addBlock(0, 0, l.fromBottom.times(l.u.exp(exactSum(x, -l.lo))))
	if l.up != nil {
		values.addBlock(0, len(l.down), l.fromTop.times(l.r.exp(exactSum(l.hi, -x))))
	}
	return values.pick(states, indexes(0, values.cols))
}

func indexes(first, n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = first + i
	}
	return all
}

// levels returns the ends of the layers.
func (m riskModel) levels(q question) []float64 {
	levels := []float64{forever, q.beforeMax}
	for _, p := range m.payouts {
		levels = append(levels, p.level)
	}
	if m.ruinRates != nil {
		levels = append(levels, -farAway, -min(q.deficitMax, farAway))
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

// answer has a row for each moment order. Column 0 is over the ruined paths, and column 1 over the others.
func (m riskModel) answer(q question) wideMatrix {
	levels := m.levels(q)
	var layers []layerSolution
	var limit wideMatrix
	first := []int{0} // the index of each layer's first coefficient
	for i, lo := range levels[:len(levels)-1] {
		speeds, t := m.equations(q, min(lo+1, (lo+levels[i+1])/2))
		l := solveLayer(lo, levels[i+1], speeds, t, q.extraShift)
		if l.hi == forever {
			limit = m.limitValues(q, t)
		}
		layers, first = append(layers, l), append(first, first[i]+len(l.down)+len(l.up))
	}

	// Each layer takes its falling states' values from below, and its rising states' values from above.
	unknowns := first[len(layers)]
	conditions, known := zeros(unknowns, unknowns), zeros(unknowns, 2)
	last, columns := len(layers)-1, indexes(0, 2)
	addValues := func(row, layer int, x float64, states []int, sign float64) {
		conditions.addBlock(row, first[layer], layers[layer].at(x, states).scaled(widen(sign)))
		if layer == last {
			known.addBlock(row, 0, limit.pick(states, columns).scaled(widen(-sign)))
		}
	}
	known.addBlock(0, 0, m.bottomValues(q).pick(layers[0].down, columns))
	for i, l := range layers {
		addValues(first[i], i, l.lo, l.down, 1)
		if i > 0 {
			addValues(first[i], i-1, l.lo, l.down, -1)
		}
		if i < last {
			addValues(first[i]+len(l.down), i, l.hi, l.up, 1)
			addValues(first[i]+len(l.down), i+1, l.hi, l.up, -1)
		}
	}
	coefficients := conditions.solve(known)

	surplus := m.surplus
	if top := m.payouts[len(m.payouts)-1]; top.rate == forever {
		surplus = min(surplus, top.level)
	}
	lumpSum := exactSum(m.surplus, -surplus)
	if q.ofTime {
		lumpSum = wide{}
	}
	i := slices.IndexFunc(layers, func(l layerSolution) bool { return surplus < l.hi })
	space := m.stateSpace(q)
	byState := layers[i].at(surplus, indexes(0, space.helpers)).times(coefficients.pick(indexes(first[i], first[i+1]-first[i]), columns))
	if i == last {
		byState = byState.plus(limit.pick(indexes(0, space.helpers), columns))
	}
	moments := zeros(q.order+1, 2)
	for order := range q.order + 1 {
		for k := range order + 1 {
			weight := widen(float64(combin.Binomial(order, k))).times(lumpSum.power(order - k))
			for state, chance := range m.initial {
				addMultiple(moments.row(order), weight.times(widen(chance)), byState.row(k*space.perOrder+state))
			}
		}
	}
	return moments
}

// answerTwice returns two answers whose rounding errors differ. They are far apart in the rare
// models in which even 32 digits are too few, as for high moments in a layer with almost no drift.
func (m riskModel) answerTwice(q question) (first, second wideMatrix) {
	first = m.answer(q)
	q.extraShift = 0.7
	return first, m.answer(q)
}

// answerBy is answer for a fixed horizon, by the Gaver-Stehfest inversion with an even number of
// terms: Stehfest (1970), Communications of the ACM 13(1), 47–49. It returns the estimates from
// that many terms and from four fewer. The horizon is ln(2)/rate, where the rate must have few
// enough bits for its multiples to be exact. The values must be smooth in the horizon.
func (m riskModel) answerBy(q question, rate float64, terms int) (best, rougher wideMatrix) {
	factorial := func(n int) wide {
		product := widen(1)
		for k := 2; k <= n; k++ {
			product = product.times(widen(float64(k)))
		}
		return product
	}
	weight := func(k, half int) (sum wide) {
		for j := (k + 1) / 2; j <= min(k, half); j++ {
			divisor := factorial(half - j).times(factorial(j)).times(factorial(j - 1)).times(factorial(k - j)).times(factorial(2*j - k))
			sum = sum.plus(widen(float64(j)).power(half).times(factorial(2 * j)).over(divisor))
		}
		return sum.times(widen(-1).power(k + half)).over(widen(float64(k)))
	}
	best, rougher = zeros(q.order+1, 2), zeros(q.order+1, 2)
	for k := 1; k <= terms; k++ {
		q.expiry = float64(k) * rate
		transform := m.answer(q)
		best, rougher = best.plus(transform.scaled(weight(k, terms/2))), rougher.plus(transform.scaled(weight(k, terms/2-2)))
	}
	return best, rougher
}
