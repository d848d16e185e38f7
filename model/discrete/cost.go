package discrete

import (
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

const (
	valueBytes = 8
	spanBytes  = 16
	sheetBytes = 40
	// tableBytes is for each level of the claim and dividend tables, which
	// double as they grow.
	tableBytes = 2 * 7 * valueBytes
	// transformBytes is for each level, on one core.
	transformBytes = 30 * valueBytes
)

// require aborts if so many bytes are more than the engine may use.
func (p *pass) require(bytes float64) {
	abort.IfOver(bytes, p.limit, `a larger unit, unit = "auto" or a shorter horizon`)
}

// bytes returns the memory of a pass whose reach is held for so many steps.
func (p *pass) bytes(payouts map[*payout]span, steps int) float64 {
	return p.size(payouts)*valueBytes + 2*float64(len(p.reach.rule))*float64(p.arrivals.slots)*sheetBytes +
		float64(p.reach.all.hi)*tableBytes + float64(max(p.reach.all.hi-transformWeight, 0))*transformBytes + float64(steps)*float64(p.reach.width())*spanBytes
}

// Estimate returns the cost of a scenario, quickly and without solving it.
func (e *Engine) Estimate(s model.Scenario, measures []model.Measure) (cost model.Cost, err error) {
	l, err := newLayout(measures, fullAccuracy)
	if err != nil {
		return cost, err
	}
	if err := check(&s); err != nil || s.Horizon == 0 {
		return cost, err
	}
	s = s.WithDefaults()
	if s.AutoUnit {
		return refine.Estimate(onLattice{e}, &s, measures)
	}
	err = abort.Catch(func() { cost = e.begin().price(&s, l) })
	return cost, err
}

// An estimate follows the reach exactly for this many band-steps, and a wait for
// this many periods.
const (
	traceBudget = 1 << 19
	waitBudget  = 1 << 14
)

// outlineBriefly is outline for an estimate. A wait that goes on past the budget
// is taken to go on to the horizon.
func (p *pass) outlineBriefly(s *model.Scenario, l *layout, limit int) {
	brief := *s
	brief.Horizon = min(s.Horizon, waitBudget)
	p.outline([]*model.Scenario{&brief}, strategies[s.Strategy], l)
	p.discardAbove(limit)
	if p.periods = int(s.Horizon); p.arrivals.slots >= waitBudget {
		p.arrivals.slots = min(p.periods, p.tables.get("claim_wait", s.ClaimWait, 1).most) + 1
	}
}

// transformWeight is about what a level costs where Fourier transforms take over.
const transformWeight = 4000

// cost estimates a backward pass, under a cap unless that is far. It leaves the pass outlined.
func (p *pass) cost(s *model.Scenario, l *layout, limit int) model.Cost {
	p.outlineBriefly(s, l, limit)
	r, held, levels := &p.reach, p.project(), 0.0
	for _, stored := range r.stored {
		levels += float64(stored.len())
	}
	perLevel := 8 * p.arrivals.slots
	for _, kind := range p.arrivals.kinds {
		perLevel += p.convolutionCost(kind.size)
	}
	if r.all.hi > int(highestLevel(s)/2) { // the levels grow with time
		levels *= 0.6
	}
	return model.Cost{Bytes: p.bytes(p.payoutLevels(), held), Operations: float64(p.periods) * float64(len(p.rows)) * levels * float64(perLevel)}
}

// convolutionCost returns the multiply-adds for each level, by the way that a pass would take.
func (p *pass) convolutionCost(claim *table) int {
	const recurrenceCost = 100
	levels := p.reach.all.len()
	direct := min(levels/2, claim.most-claim.least+2*kernel.Block)
	if claim.most < min(levels, 1<<16) && claim.key != "claim_count" && !claim.prepared {
		claim.weights(levels)
	}
	switch {
	case claim.atoms != nil && len(claim.pmf) > claim.most:
		return shiftCost * (1 + len(claim.atoms))
	case p.recurs(claim):
		return min(direct, recurrenceCost*len(claim.recurrences()))
	case direct > transformWeight/2 && claim.smooth(transformWeight) != nil:
		return min(direct, kernel.MultipoleCost)
	}
	return min(direct, transformWeight)
}

// project finds about how far the reach goes, and for how many steps it changes.
func (p *pass) project() int {
	r := &p.reach
	// follow goes up to a step, and reports whether more is to come.
	follow := func(steps int) bool {
		for r.steps() <= min(steps, p.periods) {
			if !r.extend(p.entries) {
				return false
			}
		}
		return r.steps() <= p.periods
	}
	half := max(traceBudget/r.width()/2, 2)
	more := follow(half)
	earlier, earlierAll := slices.Clone(r.stored), r.all
	if !more || !follow(2*half) {
		return r.steps()
	}
	// Let each bound go on moving as it did in the second half.
	halves := float64(p.periods-2*half) / float64(half)
	onward := func(then, now span) span {
		if then.empty() {
			return now
		}
		return span{max(0, now.lo-steps(float64(then.lo-now.lo)*halves, 1)), now.hi + steps(float64(now.hi-then.hi)*halves, 1)}
	}
	r.all = onward(earlierAll, r.all)
	for d, bands := range r.rule {
		r.stored[d] = onward(earlier[d], r.stored[d])
		if top := bands[len(bands)-1].starts.lo; r.stored[d].empty() && d < p.periods && top < r.all.hi {
			// Not met yet: it takes about d premiums in the top band to get there.
			r.stored[d] = r.all.meet(span{0, top + (d+1)*r.premiums.hi})
		}
	}
	return p.periods + 1
}
