package cycle

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// This file is the equation in doc.go.

// overTheWait finds V for the levels under some bound, and records B.
func (p *Pass) overTheWait(reached int) {
	p.climbs.run(p.sources[climbsSource], p.sources, reached)
	p.waits.run(p.values.Data, p.sources, reached)
	if reached > p.b {
		p.thresholds.run(p.record(), p.sources, p.wait.Most)
	}
}

// compileWaits makes the sums of V.
func (p *Pass) compileWaits() {
	s := &p.waits
	s.reset()
	for count := range p.h {
		for r := range p.Rows {
			s.row(r*p.stride+p.byCount[count], p.levelsAt(count, p.above))
			for w := 1; w <= min(p.h-count, p.wait.Most); w++ {
				p.addClaimAfter(w, r, p.byCount[count+w])
			}
			p.addDividendAfter(s, p.h-count, r)
		}
	}
	// The C of the paths from under the threshold is 0 after their dividend, so all those levels share one sum.
	for r := range p.Rows {
		s.row(r*p.stride, lattice.Under(p.b))
		for w := 1; w <= p.wait.Most; w++ {
			p.addClaimAfter(w, r, 0)
		}
		if p.h+1 < p.wait.Most {
			s.Add(climbsSource, r*p.stride, 1)
		}
	}
}

// compileClimbs makes the sums of V's second term under the threshold. Each premium's worth of levels
// waits one period more for its dividend, until a claim must come first.
func (p *Pass) compileClimbs() {
	s := &p.climbs
	s.reset()
	for k, end := p.h+1, p.b; k < p.wait.Most && end > 0; k, end = k+1, end-p.c {
		for r := range p.Rows {
			s.row(r*p.stride, lattice.Between(max(end-p.c, 0), end))
			p.addDividendAfter(s, k, r)
		}
	}
}

// addClaimAfter adds to V the term of a claim after w periods, whose C is kept from some column.
func (p *Pass) addClaimAfter(w, r, column int) {
	p.waits.addRecord(place{w - 1, r*p.stride + column + w*p.c}, p.wait.Prob(w)*p.discount(r, w))
}

// addDividendAfter adds the terms of a dividend after k periods without a claim.
func (p *Pass) addDividendAfter(s *sums, k, r int) {
	if k >= p.wait.Most {
		return
	}
	for t := range p.dividendTerms(r) {
		factor := t.coefficient * p.discount(r, k)
		if t.row == constantOne {
			factor *= p.wait.Survival(k)
		}
		s.addTable(p.power(t.power)+k*p.c, factor, p.after(t, k, p.onThreshold+k))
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
