package cycle

import (
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// A problem's first wait may have a distribution of its own, to which V does not apply. So the problem's value is
// computed along its one path without a claim, backward and a period at a time, from the hazard rates of that first
// wait.

// start is the state in which a problem starts, with the values computed so far along its path.
type start struct {
	rule.Entry
	phases []rule.Phase // the periods of its first wait, as far as the horizon
	rows   []float64
}

func (p *Pass) prepareStarts() {
	o := p.outline
	rows := make([]float64, len(o.Entries)*len(p.Rows))
	p.starts = p.starts[:0]
	p.longestFirstWait = 0
	for i, e := range o.Entries {
		phases := o.Arrivals.Phases[e.Phases[0].To:]
		phases = phases[:min(len(phases), o.Periods-e.Step)]
		if last := slices.IndexFunc(phases, func(phase rule.Phase) bool { return phase.PNoClaim == 0 }); last >= 0 {
			phases = phases[:last+1]
		}
		p.starts = append(p.starts, start{e, phases, rows[i*len(p.Rows):][:len(p.Rows)]})
		p.longestFirstWait = max(p.longestFirstWait, len(phases))
	}
}

// followStarts goes back through one step for each problem whose first wait can last until that step. It passes the
// problems that start at this step to found, and drops them.
func (p *Pass) followStarts(step int, found measure.Found) {
	for i := len(p.starts) - 1; i >= 0 && step-p.starts[i].Step < p.longestFirstWait; i-- {
		s := &p.starts[i]
		if waited := step - s.Step; waited < len(s.phases) {
			p.follow(s, waited)
		}
		if s.Step == step {
			relativeError := measure.RoundingError(float64(p.outline.Periods-step), p.massError)
			found(s.Problem, measure.Outcome{Rows: measure.RestoreInfinities(s.rows, p.hasSentinel), RelativeError: relativeError})
			p.starts = p.starts[:i]
		}
	}
}

// follow takes a problem's values back through the period that begins after waited periods without a claim.
func (p *Pass) follow(s *start, waited int) {
	column, dividend := p.pathAfter(s.Level, waited+1)
	phase, record := &s.phases[waited], p.record()
	for r := len(s.rows) - 1; r >= 0; r-- { // from the last row, because a moment reads the old lower moments
		valueNoClaim := 0.0
		for t := range p.dividendTerms(r) {
			value := 1.0
			if t.row != constantOne {
				value = s.rows[t.row]
			}
			valueNoClaim += t.coefficient * lattice.Power(float64(dividend), t.power) * value
		}
		s.rows[r] = p.discount(r, 1) * (phase.PNoClaim*valueNoClaim + phase.PClaim*record[r*p.stride+column])
	}
}

// pathAfter follows the path without a claim that starts at the level from. It returns the column of C for a claim
// in the last of the given periods, and the dividend that is due in that period.
func (p *Pass) pathAfter(from, periods int) (column, dividend int) {
	firstDividend := p.h + (max(p.b-from, 0)+p.c-1)/p.c
	if periods > firstDividend {
		return p.pathAfter(p.b, (periods-firstDividend-1)%p.h+1)
	}
	level := from + periods*p.c
	if periods == firstDividend {
		dividend = level - p.b
	}
	if from < p.b {
		return level, dividend
	}
	return p.byCount[periods] + level, dividend
}
