package cycle

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// This file computes V and B, by the equation in doc.go.

// overTheWait computes V for the levels under reached, and stores B in the period's record.
func (p *Pass) overTheWait(reached int) {
	p.climbs.run(p.sources[climbsSource], p.sources, reached)
	p.waits.run(p.values.Data, p.sources, reached)
	if reached > p.b {
		p.thresholds.run(p.record(), p.sources, p.wait.Most)
	}
}

// compileWaits builds the sums for V.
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
	// Along the paths from under the threshold, C is 0 once the dividend has been paid. So the sum can run over every
	// wait, and all the levels under the threshold share it.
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

// compileClimbs builds the sums for the second term of V, at the levels that must first climb to the threshold.
// With each further premium under the threshold, the dividend comes one period later. Far enough down a claim is
// certain to come first, and the term is 0.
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

// addClaimAfter adds to row r of V the term for a claim after w periods. The values of C for that claim start at
// column.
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

// compileThresholds builds the sums for B, whose columns are the times waited i. With Z = hc,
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
