package discrete

import (
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// strategy turns a scenario, with its defaults written out, into a rule.
type strategy interface {
	rule(s *model.Scenario) rule
	// identity returns a comparable value that is equal only for scenarios whose
	// rules are all part of that with the greatest h.
	identity(s *model.Scenario) any
	// start returns the counter's first value, from 0, in such a rule.
	start(s *model.Scenario, r rule) int
}

var strategies = map[model.Strategy]strategy{
	model.None:      none{},
	model.Barrier:   barrier{},
	model.Threshold: threshold{},
	model.Layers:    layers{},
	model.Counter:   counter{},
	model.Fund:      threshold{}, // with an account beside it: see fund.go
}

// rule says what happens in one period. It has a list of bands for each value
// of the counter, which between them hold every level once.
type rule [][]band

// band is the states that a rule treats alike. From any of them a period goes:
// premium, opening payout, and then either quiet or one of orders.
type band struct {
	starts  span    // the levels at the start of the period
	opening *payout // paid at the start of the period; may be nil
	quiet   closing // how a period without a claim ends
	orders  []order // how one with a claim can go
}

// order is one sequence of events at the end of a period with a claim.
type order struct {
	prob   float64
	before *payout // paid before the claim; may be nil
	after  closing
}

// closing ends a period. Levels under split go on to the counter value below.
// The rest make the payout and then the cap's, if any, neither of whose floors
// is under split, and go on to the counter value above.
type closing struct {
	split        int
	payout, cap  *payout
	below, above int
}

// outlet is the part of a closing that applies to some levels.
type outlet struct {
	levels      span
	payout, cap *payout
	counter     int
}

// divide returns the levels under the split and the rest. Either may be empty.
func (c *closing) divide(levels span) (under, over span) {
	if c.below == c.above && c.payout == nil && c.cap == nil {
		return levels, span{}
	}
	return levels.meet(span{0, c.split}), levels.meet(span{c.split, far})
}

func (c *closing) outlets(levels span) [2]outlet {
	under, over := c.divide(levels)
	return [2]outlet{{levels: under, counter: c.below}, {over, c.payout, c.cap, c.above}}
}

// ruleOf returns a scenario's rule under a strategy, with its cap.
func ruleOf(s *model.Scenario, strategy strategy) rule {
	r := strategy.rule(s)
	if !math.IsInf(s.Cap, 1) {
		r.addCap(newPayout(steps(s.Cap, s.Unit), dist.Law{}, s.Unit))
	}
	return r
}

// addCap makes a payout of all above some level the last event of every period.
func (r rule) addCap(excess *payout) {
	add := func(c *closing) {
		c.cap = excess
		if c.below == c.above && c.payout == nil {
			c.split = excess.floor
		}
		c.split = min(c.split, excess.floor)
	}
	for _, bands := range r {
		for i := range bands {
			add(&bands[i].quiet)
			for j := range bands[i].orders {
				add(&bands[i].orders[j].after)
			}
		}
	}
}

// plainBand ends every period in the same way, claim or no claim.
func plainBand(starts span, opening *payout, end closing) band {
	return band{starts, opening, end, []order{{prob: 1, after: end}}}
}

// payout pays min(X, level - floor) from each level above floor.
type payout struct {
	floor       int
	law         dist.Law // of X; the zero Law has no limit
	least, most int      // bounds on X
	chosen      bool     // X is whatever is best, and not random: see bound.go
	discards    bool     // what it takes is no dividend: see capped.go
}

func newPayout(floor int, law dist.Law, unit float64) *payout {
	if law.IsZero() {
		return &payout{floor: floor, least: far, most: far}
	}
	least, most := law.OnLattice(unit).Support()
	if most == 0 {
		return nil
	}
	return &payout{floor: floor, law: law, least: steps(least, 1), most: steps(most, 1)}
}

// amounts returns the law of X, or nil if it has no limit.
func (p *payout) amounts(ts tables, unit float64) *table {
	if p.law.IsZero() {
		return nil
	}
	return ts.get("dividend", p.law, unit)
}

// leaves returns where the given levels can be after the payout, which may be nil.
func (p *payout) leaves(levels span) span {
	if p == nil || levels.empty() {
		return levels
	}
	return span{max(min(p.floor, levels.lo), levels.lo-p.most), max(min(p.floor+1, levels.hi), levels.hi-p.least)}
}

// counterless gives a strategy without a counter its start.
type counterless struct{}

func (counterless) start(*model.Scenario, rule) int { return 0 }
