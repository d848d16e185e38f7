package discrete

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/precise"
	"github.com/finetti/finetti/model"
)

// farField is the process far above every threshold. There the counter goes
// round one cycle, and the surplus is a random walk that the phases drive.
type farField struct {
	arrivals *arrivals
	bounded  bool // the rule keeps the surplus from getting there
	from     int  // the level where it begins
	mostPaid int

	cycle          []int    // of counter values
	dividends      []*table // at each; nil where none is paid
	paying         bool
	paysAfterClaim bool    // so that a large claim can cut a dividend short
	anchor         int     // a phase that always comes round again
	drift          float64 // the mean gain in a period

	modes map[complex128]*mode
}

// longestDividend bounds an unbounded dividend law at an infinite horizon.
const longestDividend = 100_000

func newFarField(p *pass, s *model.Scenario) *farField {
	f := &farField{arrivals: p.arrivals, modes: map[complex128]*mode{}}
	rule := p.reach.rule
	top := func(d int) *band { return &rule[d][len(rule[d])-1] }
	d := 0
	for range rule {
		d = top(d).quiet.above
	}
	for ; !slices.Contains(f.cycle, d); d = top(d).quiet.above {
		f.cycle = append(f.cycle, d)
	}
	f.bounded = top(0).quiet.cap != nil
	joins := make([]bool, len(rule))
	for _, d := range f.cycle {
		joins[d] = true
		var amounts *table
		for _, po := range []*payout{top(d).opening, top(d).quiet.payout} {
			if po != nil {
				amounts = po.amounts(p.tables, s.Unit)
				f.bounded, f.paying = f.bounded || amounts == nil, true
			}
		}
		f.dividends = append(f.dividends, amounts)
		f.paysAfterClaim = f.paysAfterClaim || slices.ContainsFunc(top(d).orders, func(o order) bool { return o.after.payout != nil })
	}
	for d := range rule {
		f.from = max(f.from, top(d).starts.lo)
		at := d
		for i := 0; i < len(rule) && !joins[at]; i++ {
			at = top(at).quiet.above
		}
		if joins[d] = joins[at]; !joins[d] && top(0).quiet.cap == nil {
			abort.Withf("moves.above_above has more than one cycle, which is not supported at an infinite or very long horizon")
		}
	}
	if !f.bounded {
		f.findDrift(s)
	}
	return f
}

func (f *farField) findDrift(s *model.Scenario) {
	if f.arrivals.pivots > 1 {
		shares, err := s.Arrivals.Stationary()
		if err != nil {
			abort.With(err)
		}
		f.anchor = slices.Index(shares, slices.Max(shares))
	}
	for _, x := range f.dividends {
		if x == nil {
			continue
		}
		if f.mostPaid = max(f.mostPaid, x.practicalMost(longestDividend)); f.mostPaid == far {
			abort.Withf("dividend can be over %d steps, which is too much for an infinite or very long horizon; give it a limit", longestDividend)
		}
		f.drift -= x.mean() / float64(len(f.cycle))
	}
	f.from += f.mostPaid + 1
	still, _ := f.modeAt(0, 0)
	for i, ph := range f.arrivals.phases {
		gain := float64(ph.premium)
		for _, kind := range ph.kinds {
			if ph.claim > 0 && real(still.phases[i]) > 0 {
				gain -= ph.claim * kind.prob * f.arrivals.kinds[kind.to].size.mean()
			}
		}
		f.drift += real(still.phases[i]) * gain
	}
	if math.Abs(f.drift) < 1e-13*float64(f.arrivals.premiums.hi) {
		f.drift = 0
	}
}

// mode is the measure ρ^level × counters[d] × phases[e], with ρ = exp(-decay),
// that one period in the far field, discounted, leaves as it is.
type mode struct {
	decay            complex128
	counters, phases []complex128
}

// modeFor returns the mode with |ρ| <= 1 that is near 1, or nil if there is none.
// It is the root of Lundberg's equation, found by the secant method.
func (f *farField) modeFor(force complex128) *mode {
	if f.bounded || f.drift < 0 || f.drift == 0 && force != 0 || real(force) > 0.25 {
		return nil // the far field is then rarely reached, or of little worth
	}
	if m, known := f.modes[force]; known {
		return m
	}
	if force == nudge {
		f.modes[force], _ = f.modeAt(scale(force, 1/f.drift), force)
		return f.modes[force]
	}
	f.modes[force] = nil
	last, lastMiss := complex128(0), -precise.Expm1(-force)
	decay := complex128(0)
	if force != 0 {
		decay = lastMiss / complex(f.drift, 0)
	}
	for range 40 {
		if force != 0 && !(real(decay)*maxSumSteps > 40 && cmplx.Abs(decay)*float64(f.arrivals.premiums.hi) < 2) {
			break
		}
		m, miss := f.modeAt(decay, force)
		step := miss * (decay - last) / (miss - lastMiss)
		if miss == 0 || cmplx.Abs(step) <= 1e-14*cmplx.Abs(decay) {
			f.modes[force] = m
			break
		}
		last, lastMiss, decay = decay, miss, decay-step
	}
	return f.modes[force]
}

// modeAt returns the measure with a given decay that comes closest to a mode,
// and the share of it that a period loses.
func (f *farField) modeAt(decay, force complex128) (*mode, complex128) {
	// The logarithm of E[ρ^Y].
	transform := func(t *table) complex128 {
		if t == nil || decay == 0 {
			return 0
		}
		return precise.Log1p(precise.Expm1(-decay) * t.decayed(decay, 1, 0))
	}
	m := &mode{decay: decay}
	var paid, claimed []complex128
	var meanPaid, running complex128
	for _, x := range f.dividends {
		paid = append(paid, transform(x))
		meanPaid += paid[len(paid)-1] / complex(float64(len(f.cycle)), 0)
	}
	for _, x := range paid {
		m.counters, running = append(m.counters, cmplx.Exp(running)/complex(float64(len(f.cycle)), 0)), running+x-meanPaid
	}
	for _, kind := range f.arrivals.kinds {
		claimed = append(claimed, transform(kind.size))
	}

	// Each phase's share is what flows into it, and the anchor's is 1.
	type inflow struct {
		from int
		w    complex128
	}
	n := len(f.arrivals.phases)
	inflows, losses := make([][]inflow, n), make([]complex128, n)
	for i, ph := range f.arrivals.phases {
		spread := func(prob float64, exponent complex128, next []edge) {
			exponent += scale(decay, float64(ph.premium)) + meanPaid - force
			losses[i] -= scale(precise.Expm1(exponent), prob)
			for _, e := range next {
				inflows[e.to] = append(inflows[e.to], inflow{i, scale(cmplx.Exp(exponent), prob*e.prob)})
			}
		}
		spread(ph.quiet, 0, ph.next)
		for _, kind := range ph.kinds {
			spread(ph.claim*kind.prob, claimed[kind.to], f.arrivals.kinds[kind.to].next)
		}
	}
	inflows[f.anchor] = nil
	system := newEliminator(n, true)
	for j := n - 1; j >= 0; j-- {
		lost := complex128(1)
		for _, in := range inflows[j] {
			system.add(in.from, in.w)
			lost -= in.w
		}
		system.finish(j, lost)
	}
	m.phases = make([]complex128, n)
	m.phases[f.anchor] = 1
	system.solve(m.phases, func(x complex128) complex128 { return x })
	var total, miss complex128
	for _, share := range m.phases {
		total += share
	}
	for i := range m.phases {
		m.phases[i] /= total
		miss += m.phases[i] * losses[i]
	}
	return m, miss
}

// ruinsLate reports whether a surplus that drifts up has claims without a second
// moment. Ruin can then come so late that its mean time is infinite.
func (f *farField) ruinsLate() bool {
	for i, share := range f.modeFor(0).phases {
		for _, kind := range f.arrivals.phases[i].kinds {
			if share != 0 && f.arrivals.phases[i].claim > 0 && math.IsInf(f.arrivals.kinds[kind.to].size.tail(2, 0), 1) {
				return true
			}
		}
	}
	return false
}

// decayed is the decayingSum of P(Y = k) for order 0, and of P(Y > k) for order 1.
func (t *table) decayed(decay complex128, order, level int) complex128 {
	switch {
	case real(decay) == 0: // that of a nudge, whose square is nothing
		return complex(t.tail(order, level), -imag(decay)*t.tail(order+1, level))
	case order == 0:
		return decayingSum(decay, t, level, t.chances)
	}
	return decayingSum(decay, t, level, t.survivals)
}

// decayingSum returns the sum over k >= 0 of exp(-decay k) term(level + k), for
// terms that are 0 once no claim can reach their level.
func decayingSum(decay complex128, claim *table, level int, terms func(levels span) []float64) (sum complex128) {
	const block, negligible = 256, 1e-18
	powers := newPlanes(block, true)
	for k := range block {
		power := cmplx.Exp(scale(-decay, float64(k)))
		powers.re[k], powers.im[k] = real(power), imag(power)
	}
	for from := 0; claim.above(level+from-1) > 0; from += block {
		worth := cmplx.Exp(scale(-decay, float64(from)))
		values := terms(span{level + from, level + from + block})
		part := complex(floats.Dot(powers.re, values), floats.Dot(powers.im, values))
		sum += worth * part
		if rest := cmplx.Abs(worth*part) / (block * real(decay)); cmplx.Abs(worth) < negligible || rest > 0 && rest < negligible*cmplx.Abs(sum) {
			break
		}
	}
	return sum
}
