package cycle

import (
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// A problem's first wait may have a distribution of its own. So its value is taken back along
// its one path without a claim, a period at a time, by the hazard rates of that wait.

// start is a problem's entry, with its value so far.
type start struct {
	rule.Entry
	phases []rule.Phase // of its first wait, as far as the horizon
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

// followStarts takes back through a step each start whose first wait can last until then. It
// gives found those that are complete, and drops them.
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

func (p *Pass) follow(s *start, waited int) {
	column, dividend := p.pathAfter(s.Level, waited+1)
	phase, record := &s.phases[waited], p.record()
	for r := len(s.rows) - 1; r >= 0; r-- { // a row draws on those before it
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

// pathAfter returns the column of C for a claim that ends some periods without one from a
// level, and the dividend that is then due.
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
