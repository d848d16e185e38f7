package discrete

import (
	"math/cmplx"

	"github.com/finetti/finetti/internal/precise"
)

// balance is the equation that stands for the whole lattice above the cut.
//
// Weight the equations x = s + P x of all levels from some level up by a mode of
// the far field, and add them. The mode is unchanged by a period, so all values
// above that level cancel, and what remains is a finite sum that must equal the
// weighted sources. It holds exactly, however heavy the tail. Seen from well
// below the cut, the values beyond it act as one unknown, which this fixes.
type balance struct {
	mode    *mode
	keep    complex128
	level   int
	weights []complex128    // by state
	claims  []weightedClaim // where the mode's mass at level meets a claim
	states  []weightedState // the mode at level
}

type weightedClaim struct {
	kind, after, level int
	weight             complex128
}

type weightedState struct {
	state  int
	weight complex128
}

// newBalance returns nil if the far field has no mode, or cannot be reached.
func newBalance(c *censored, f *farField, force complex128, level int, unit float64) *balance {
	m := f.modeFor(force)
	if m == nil {
		return nil
	}
	phases := c.arrivals.phases
	b := &balance{mode: m, keep: cmplx.Exp(-force), level: level, weights: make([]complex128, len(c.cells)*len(phases))}
	top, ratio, w := level+c.reach.premiums.hi, cmplx.Exp(-m.decay), newWalker(c.tables, unit)
	add := func(cell int, to []edge, weight complex128) {
		for _, e := range to {
			if cell != beyond && c.cells[cell].level < top {
				b.weights[cell*len(phases)+e.to] += scale(weight, e.prob)
			}
		}
	}
	addRising := func(counter, from int, to []edge, weight complex128) {
		for z := from; z < top; z, weight = z+1, weight*ratio {
			add(c.cellOf(counter, z), to, weight)
		}
	}
	places := map[weightedClaim]int{}
	for i, d := range f.cycle {
		if c.cellOf(d, level) == beyond || c.cellOf(d, top) == beyond {
			return nil
		}
		for e, ph := range phases {
			share := m.counters[i] * m.phases[e]
			if share == 0 {
				continue
			}
			b.states = append(b.states, weightedState{c.cellOf(d, level)*len(phases) + e, share})
			addRising(d, level, []edge{{e, 1}}, share)
			w.open(c.reach.rule[d], single(level), ph.premium, func(band *band, g flow) {
				w.close(&band.quiet, g, func(g flow, counter int) {
					addRising(counter, g.at().lo, ph.next, scale(-share*b.keep, ph.quiet*g.prob))
				})
				w.meet(band, g, func(g flow, after *closing) {
					for _, kind := range ph.kinds {
						at := weightedClaim{kind: kind.to, after: c.after(&w, after), level: g.at().lo}
						if _, seen := places[at]; !seen {
							places[at], b.claims = len(b.claims), append(b.claims, at)
						}
						b.claims[places[at]].weight += scale(share*b.keep, ph.claim*kind.prob*g.prob)
					}
				})
			})
		}
	}
	for _, at := range b.claims {
		kind, lo := &c.arrivals.kinds[at.kind], c.reach.all.lo
		// reaching is the mode's mass that the claim takes to z, from every level up.
		reaching := complex(kind.size.above(at.level-lo), 0)
		if m.decay != 0 {
			reaching = kind.size.decayed(m.decay, 0, at.level-lo+1)
		}
		for z := lo; z < min(top+f.mostPaid, c.reach.all.hi); z++ {
			reaching = complex(kind.size.at(at.level-z), 0) + ratio*reaching
			for _, e := range c.afters[at.after].ends[z-lo] {
				add(e.to, kind.next, scale(-at.weight*reaching, e.prob))
			}
		}
	}
	return b
}

// left returns the finite side of the equation for the values x.
func (b *balance) left(x []complex128) (sum complex128) {
	for i, w := range b.weights {
		sum += w * x[i]
	}
	return sum
}

// rounding returns the share of left(x) that is lost as its terms cancel.
func (b *balance) rounding(x []complex128) float64 {
	size := 0.0
	for i, w := range b.weights {
		size += cmplx.Abs(w * x[i])
	}
	return 2e-16 * size / cmplx.Abs(b.left(x))
}

// penalties returns the other side for a penalty, and whether it is known.
func (b *balance) penalties(ratings []*rating) (sum complex128, known bool) {
	for _, at := range b.claims {
		r, level := ratings[at.kind], at.level
		gap := 0 // from the surplus before ruin to the level met
		if r.PeriodStart {
			gap = level - b.level
		}
		switch weight := at.weight; {
		case weight == 0:
		case b.mode.decay != 0 && r.GerberShiu == ruin:
			sum += weight * r.claim.decayed(b.mode.decay, 1, level)
		case b.mode.decay != 0:
			sum += weight * decayingSum(b.mode.decay, r.claim, level, func(levels span) []float64 {
				return tabulate(levels, func(level int) float64 { return r.at(level-gap, level) })
			})
		default:
			total, known := r.total(level-gap, level)
			if !known {
				return 0, false
			}
			sum += scale(weight, min(total, endless))
		}
	}
	return sum, true
}

// steadily returns the other side for sources that stay as they are at the
// balance's level, and whether that is finite.
func (b *balance) steadily(sources []complex128) (sum complex128, known bool) {
	for _, s := range b.states {
		sum += s.weight * sources[s.state]
	}
	if b.mode.decay == 0 {
		return 0, sum == 0
	}
	return sum / -precise.Expm1(-b.mode.decay), true
}

// nudge is a force so small and imaginary that it leaves a value as it is, and puts
// its derivative into the imaginary part (the complex-step method).
const nudge = 1e-20i

// timeSide returns the other side for a timeRow, given the values x of ruin. Its
// sources go on above any cut. But it is minus the derivative of ruin by the force,
// so the derivative of ruin's balance gives their sum.
func (st *steady) timeSide(ruinRow int, x []complex128, force complex128) (sum complex128, known bool) {
	offsets := []complex128{nudge}
	if h := complex(real(force)/1000, 0); force != 0 { // a circle, whose error is of the order of 1000^-4
		offsets = []complex128{h, 1i * h, -h, -1i * h}
	}
	for _, offset := range offsets {
		b := newBalance(st.chain, st.far, force+offset, st.level, st.scenario.Unit)
		if b == nil {
			return 0, false
		}
		right, _ := b.penalties(st.ratings[ruinRow]) // those of ruin are always known
		sum += (b.left(x) - right) / scale(offset, float64(len(offsets)))
	}
	if imag(force) == 0 {
		sum = complex(real(sum), 0)
	}
	return sum, true
}
