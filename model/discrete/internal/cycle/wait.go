package cycle

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// This file is the equation in doc.go.

// overTheWait finds V for the levels under some bound, and records B.
func (p *Pass) overTheWait(reached int) {
	p.waits.run(p.values.Data, p.sources, reached)
	if reached > p.b {
		p.thresholds.run(p.record(0), p.sources, p.wait.Most)
	}
}

// compileWaits makes the sums of V.
func (p *Pass) compileWaits() {
	p.waits.reset()
	for count := range p.h {
		p.compileWait(p.levelsAt(count, p.above), p.byCount[count], p.h-count, func(w int) int { return p.byCount[count+w] })
	}
	// Under the threshold each premium's worth of levels waits one period more, until a claim must come first.
	under := lattice.Under(p.b)
	for k := p.h + 1; !under.Empty(); k++ {
		levels := under
		if k < p.wait.Most {
			levels.Lo = max(under.Hi-p.c, 0)
		}
		p.compileWait(levels, 0, k, func(int) int { return 0 })
		under.Hi = levels.Lo
	}
}

// compileWait adds the sums of some levels whose next dividend is k periods away. They are kept from
// some column, and their C after w periods from another.
func (p *Pass) compileWait(levels lattice.Span, column, k int, claimColumn func(w int) int) {
	s := &p.waits
	for r := range p.Rows {
		s.row(r*p.stride+column, levels)
		for w := 1; w <= min(k, p.wait.Most); w++ {
			s.addRecord(place{w - 1, r*p.stride + claimColumn(w) + w*p.c}, p.wait.Prob(w)*p.discount(r, w))
		}
		if k >= p.wait.Most {
			continue
		}
		for t := range p.dividendTerms(r) {
			factor := t.coefficient * p.discount(r, k)
			if t.row == constantOne {
				factor *= p.wait.Survival(k)
			}
			s.addTable(p.power(t.power)+k*p.c, factor, p.after(t, k, p.onThreshold+k))
		}
	}
}

// compileThresholds makes the sums of B, whose columns are the times waited i. With Z = hc,
//
//	B_t(i) = Σ_{w <= h} P(W = i + w) v^w C_{t+w-1}(b + wc) + v^h Σ_j C(n, j) Z^j B_{t+h}(i + h)^(n-j).
func (p *Pass) compileThresholds() {
	s := &p.thresholds
	s.reset()
	for r := range p.Rows {
		s.row(r*p.stride+p.onThreshold, lattice.Under(p.wait.Most))
		for w := 1; w <= min(p.h, p.wait.Most); w++ {
			s.addTable(p.waitProbs+w, p.discount(r, w), place{w - 1, r*p.stride + p.b + w*p.c})
		}
		if p.h >= p.wait.Most {
			continue
		}
		for t := range p.dividendTerms(r) {
			factor := t.coefficient * p.discount(r, p.h) * lattice.Power(float64(p.h*p.c), t.power)
			if value := p.after(t, p.h, p.onThreshold+p.h); t.row == constantOne {
				s.addTable(p.waitSurvivals+p.h, factor, value)
			} else {
				s.addRecord(value, factor)
			}
		}
	}
}

func (p *Pass) tabulateWait() {
	tables := p.sources[tablesSource]
	for w := range p.wait.Most + 1 {
		tables[p.waitProbs+w] = p.wait.Prob(w)
		tables[p.waitSurvivals+w] = p.wait.Survival(w)
	}
}
