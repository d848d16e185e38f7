package backward

// A penalty that depends only on the level which the claim meets enters with the claim, as ω in doc.go. Other
// penalties depend on the surplus or the phase at the start of the period of ruin. Such a penalty cannot enter with
// the claim, because the value given a claim is shared by all the starting states. So the expected penalty from
// ruin within one period is tabulated for each state, and added at the end of each step.

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
)

// statePenaltyKey identifies one such table. It serves a row and a kind of claim, in all the states that have the
// same counter value and premium.
type statePenaltyKey struct{ row, counter, premium, kind int }

// tabulatePenalties computes the expected penalty of each row, for each kind of claim and each level.
func (p *Pass) tabulatePenalties() {
	p.hasSentinel = append(p.hasSentinel[:0], make([]bool, len(p.Rows))...)
	p.penalties = append(p.penalties[:0], make([][]*measure.ExpectedPenalty, len(p.Rows))...)
	p.statePenalties = nil
	for _, atRuin := range p.valuesAtRuin {
		clear(atRuin.Data)
	}
	for r, row := range p.Rows {
		switch {
		case row.Penalty == nil:
			continue
		case row.Order > 0:
			p.penalties[r], p.hasSentinel[r] = p.penalties[r-1], p.hasSentinel[r-1]
		default:
			for _, kind := range p.arrivals.Kinds {
				p.penalties[r] = append(p.penalties[r], measure.NewExpectedPenalty(row.Penalty, kind.Size, p.outline.Unit))
			}
		}
		if row.Kind == measure.StatePenalty {
			p.tabulateByState(r)
		} else if row.Order == 0 {
			p.tabulateByLevel(r)
		}
	}
}

// expectedPenalty returns the expected penalty of row r when a claim of one kind meets level, and the surplus
// before ruin counts as before. A large finite sentinel stands for +Inf, so that a weight of 0 gives no NaN.
func (p *Pass) expectedPenalty(r, kind, before, level int) float64 {
	return p.penalties[r][kind].AtOrSentinel(before, level, &p.hasSentinel[r])
}

// tabulateByLevel fills in ω for row r.
func (p *Pass) tabulateByLevel(r int) {
	for kind, atRuin := range p.valuesAtRuin {
		values := atRuin.Row(r, p.reach.All)
		for i := range values {
			level := p.reach.All.Lo + i
			values[i] = p.expectedPenalty(r, kind, level, level)
		}
	}
}

// tabulateByState makes the tables of row r, whose penalty depends on the state at the start of the period.
func (p *Pass) tabulateByState(r int) {
	if p.statePenalties == nil {
		p.statePenalties = map[statePenaltyKey][]float64{}
	}
	walker := rule.NewWalker(p.Tables, p.outline.Unit)
	walker.DiscountAtStart, walker.DiscountAtEnd = 1, p.outline.Discount
	for _, phase := range p.arrivals.Phases {
		if !p.Rows[r].CountsIn(phase.Number) {
			continue
		}
		for _, kind := range phase.Kinds {
			for counter := range p.outline.Rule {
				if key := (statePenaltyKey{r, counter, phase.Premium, kind.To}); p.statePenalties[key] == nil {
					p.statePenalties[key] = p.ruinInOnePeriod(&walker, key)
				}
			}
		}
	}
}

// ruinInOnePeriod returns the expected penalty from ruin within one period, given that a claim occurs, for each
// starting level. Any power of the dividends in the penalty counts what the period pays before the claim.
func (p *Pass) ruinInOnePeriod(walker *rule.Walker, key statePenaltyKey) []float64 {
	row, levels := &p.Rows[key.row], p.reach.ByCounter[key.counter]
	values := make([]float64, levels.Len())
	walker.Start(p.outline.Rule[key.counter], rule.FlowFrom(levels), key.premium, func(b *rule.Band, f rule.Flow) {
		walker.BeforeClaim(b, f, func(f rule.Flow, _ *rule.EndOfPeriod) {
			weight := row.Discount(1) * f.Prob * lattice.Power(f.Paid, row.Order)
			for start := f.Origin.Lo; start < f.Origin.Hi && weight != 0; start++ {
				before := start + f.Shift
				if row.Penalty.PeriodStart {
					before = start
				}
				values[start-levels.Lo] += weight * p.expectedPenalty(key.row, key.kind, before, start+f.Shift)
			}
		})
	})
	return values
}

// addStatePenalty adds to row r the expected penalty from ruin in this period.
func (p *Pass) addStatePenalty(r, counter int, phase *rule.Phase, starts lattice.Span) {
	if !p.Rows[r].CountsIn(phase.Number) {
		return
	}
	values, first := p.slot(p.now, counter, phase.Slot).Row(r, starts), starts.Lo-p.reach.ByCounter[counter].Lo
	for _, kind := range phase.Kinds {
		givenClaim := p.statePenalties[statePenaltyKey{r, counter, phase.Premium, kind.To}]
		kernel.AddScaled(values, phase.PClaim*kind.Prob, givenClaim[first:][:starts.Len()])
	}
}
