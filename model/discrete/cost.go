package discrete

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/model"
)

const (
	valueBytes = 8
	spanBytes  = 16
	// tableBytes is for each level of the claim and dividend tables, which
	// double as they grow.
	tableBytes = 2 * 7 * valueBytes
)

// memoryError is a pass that needs more than the engine may use.
type memoryError struct{ need, limit float64 }

func (e *memoryError) Error() string {
	return fmt.Sprintf("needs %s of memory or more, and its worker has %s; use fewer workers, a larger unit or a shorter horizon",
		humanize.SIWithDigits(e.need, 1, "B"), humanize.SIWithDigits(e.limit, 1, "B"))
}

// bytes returns the memory of a pass whose reach is held for so many steps.
func (p *pass) bytes(payouts map[*payout]span, steps int) float64 {
	return p.size(payouts)*valueBytes + float64(p.reach.all.hi)*tableBytes + float64(steps)*float64(p.reach.width())*spanBytes
}

// Cost is an estimate of what solving a scenario takes.
type Cost struct {
	Bytes      float64
	Operations float64 // multiply-adds, roughly; a core does some 10^10 in a second
}

// cost returns the cost of a pass whose reach is held for so many steps.
func (p *pass) cost(steps int) Cost {
	r, levels := &p.reach, 0.0
	for _, stored := range r.stored {
		levels += float64(stored.len())
	}
	perLevel := min(r.all.len()/2, r.most-r.least) + 8*p.arrivals.slots
	return Cost{p.bytes(p.payoutLevels(), steps), float64(p.periods) * float64(p.rows()) * levels * float64(perLevel)}
}

// traceBudget is the number of band-steps that Estimate follows exactly.
const traceBudget = 1 << 19

// Estimate returns the cost of a scenario, quickly and without solving it.
func (e *Engine) Estimate(s model.Scenario, measures []model.Measure) (Cost, error) {
	l, err := newLayout(measures)
	if err != nil {
		return Cost{}, err
	}
	if err := s.Validate(); err != nil || s.Horizon == 0 {
		return Cost{}, err
	}
	s = s.WithDefaults()
	p, r := &e.pass, &e.pass.reach
	if err := p.outline(&e.tables, []*model.Scenario{&s}, strategies[s.Strategy], l); err != nil {
		return Cost{}, err
	}
	// trace follows the reach up to a step, and reports whether more is to come.
	trace := func(steps int) bool {
		for r.steps() <= min(steps, p.periods) {
			if !r.extend(p.entries) {
				return false
			}
		}
		return r.steps() <= p.periods
	}
	half := max(traceBudget/r.width()/2, 2)
	more := trace(half)
	earlier, earlierAll := slices.Clone(r.stored), r.all
	if !more || !trace(2*half) {
		return p.cost(r.steps()), nil
	}
	// Let each bound go on moving as it did in the second half.
	halves := float64(p.periods-2*half) / float64(half)
	project := func(then, now span) span {
		if then.empty() {
			return now
		}
		return span{max(0, now.lo-steps(float64(then.lo-now.lo)*halves, 1)), now.hi + steps(float64(now.hi-then.hi)*halves, 1)}
	}
	r.all = project(earlierAll, r.all)
	for d, bands := range r.rule {
		r.stored[d] = project(earlier[d], r.stored[d])
		if top := bands[len(bands)-1].starts.lo; r.stored[d].empty() && d < p.periods && top < r.all.hi {
			// Not met yet: it takes about d premiums in the top band to get there.
			r.stored[d] = r.all.meet(span{0, top + (d+1)*r.premium})
		}
	}
	return p.cost(p.periods + 1), nil
}
