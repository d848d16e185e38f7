package simulate

import (
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/numeric"
)

// plan follows a business plan, exactly as docs/plan.md states it. It keeps the surplus in the money of each period,
// and counts it in the same fine steps as [periods], so that amounts tie where they should.
type plan struct {
	*periods
	gross    float64 // the premium of period 1 before the cost of the treaty, in steps
	schedule *scheduleRule
	counter  *counterRule
	layers   []func() float64 // the dividend out of the premium in each layer
	levels   []float64        // the thresholds between the layers, in money
}

// newPlan takes a scenario whose premium is net, and the premium before the cost of the treaty.
func newPlan(p *periods, grossPremium float64) *plan {
	pl := &plan{periods: p, gross: p.steps(grossPremium)}
	switch rule := p.rule.(type) {
	case *scheduleRule:
		pl.schedule = rule
	case *counterRule:
		pl.counter = rule
	case *thresholdRule:
		pl.layers, pl.levels = []func() float64{func() float64 { return 0 }, rule.dividend}, []float64{p.Threshold}
	case *layersRule:
		pl.layers, pl.levels = rule.dividends, p.Thresholds
	}
	return pl
}

// follow draws one path.
func (p *plan) follow() (drawn path) {
	p.surplus = p.steps(p.Surplus)
	p.rule.reset()
	opening := p.surplus // of the year of account
	for t := 1; t <= int(p.Horizon); t++ {
		size := math.Pow(1+p.Growth, float64(t-1))
		inflation := math.Pow(1+p.ClaimsInflation, float64(t-1))
		worth := p.Unit * math.Pow(p.Discount, float64(t-1)) // of a step paid at the start of the period

		fromPremium := p.dividendFromPremium(size)
		drawn.dividends += worth * fromPremium
		premium := p.gross
		if len(p.PremiumIndex) > 0 {
			premium *= orLast(p.PremiumIndex, t-1)
		}
		claims, _ := p.drawAggregateClaim()
		treaty := p.gross - p.premiums[0]
		earned := p.drawReturn() * (p.surplus + size*p.steps(p.OtherAssets))
		p.surplus = math.Round(p.surplus + earned + size*(premium-p.steps(p.Expenses)-inflation*(treaty+claims)) - fromPremium)

		endsYear := t%p.DividendEvery == 0
		if endsYear {
			p.surplus = math.Round(p.surplus - p.Tax*max(p.surplus-opening, 0))
		}
		if deficit := p.steps(size*p.Floor) - p.surplus; !(deficit <= 0) {
			drawn.ruined, drawn.time, drawn.deficit = true, float64(t), deficit*p.Unit
			return drawn
		}
		if endsYear {
			paid := p.dividend(t, size, opening) + p.payAbove(p.steps(size*p.Cap), math.Inf(1))
			drawn.dividends += worth * p.Discount * paid
			opening = p.surplus
		}
	}
	drawn.closing = p.surplus * p.Unit
	return drawn
}

func (p *plan) dividendFromPremium(size float64) float64 {
	if p.layers == nil {
		return 0
	}
	layer := 0
	for layer < len(p.levels) && p.surplus >= p.steps(size*p.levels[layer]) {
		layer++
	}
	return size * p.layers[layer]()
}

// dividend pays what the strategy pays at the end of period t, which closes a year that had the given opening surplus.
func (p *plan) dividend(t int, size, opening float64) float64 {
	switch p.Strategy {
	case model.Barrier:
		return p.payAbove(p.steps(size*p.Threshold), math.Inf(1))
	case model.Payout:
		return p.payAbove(p.steps(size*p.Threshold), math.Round(p.PayoutRatio*max(p.surplus-opening, 0)))
	case model.Counter:
		return p.counterDividend(size, opening)
	case model.Schedule:
		p.schedule.period = t
		return p.payAbove(p.steps(p.schedule.barrier()), math.Inf(1))
	default:
		return 0
	}
}

// counterDividend pays any dividend that is due in a period that started at the given surplus, and moves the counter.
func (p *plan) counterDividend(size, start float64) (paid float64) {
	c, threshold := p.counter, p.steps(size*p.Threshold)
	if start >= threshold && c.counter == p.H {
		limit := math.Inf(1)
		if c.dividend != nil {
			limit = math.Round(size * c.dividend())
		}
		paid = p.payAbove(threshold, limit)
	}
	c.move(start >= threshold, p.surplus >= threshold, false)
	return paid
}

func (p *plan) drawReturn() float64 {
	if r := &p.Interest; r.Values != nil {
		return r.Values[numeric.Pick(p.rng, 1, r.Probs)]
	}
	return p.Interest.Mean + p.Interest.SD*p.rng.NormFloat64()
}
