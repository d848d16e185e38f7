package backward

import (
	"context"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// Chooser returns the payments at the end of a period that ends in a phase. It is given the mean
// dividends and the probability of ruin from then on, for each level that can be kept, from 0.
type Chooser func(period, phase int, mean, ruin []float64) []rule.Payment

// chosenSchedule is a schedule that is made up as the pass goes.
type chosenSchedule struct {
	pass   *Pass
	choose Chooser
}

func (s *chosenSchedule) Payments(period int, phase *rule.Phase) []rule.Payment {
	p := s.pass
	values, levels := p.slot(p.ahead, 0, phase.Slot), lattice.Under(p.reach.BeforeSchedule(period-1).Hi)
	return s.choose(period, phase.Number, values.Row(meanRow, levels), values.Row(ruinRow, levels))
}

func (*chosenSchedule) Leaves(_ int, levels lattice.Span) lattice.Span {
	return lattice.Under(levels.Hi)
}

func (*chosenSchedule) LastChange() int { return 1 }

// ChosenSchedules prepares the pass for a problem without a rule, and for every level that can be
// reached from its start or from a higher one. Until it is prepared again, the function that it
// returns gives the outcome of each chooser.
func (p *Pass) ChosenSchedules(ctx context.Context, of *problem.Problem, highestStart int) func(Chooser) Policy {
	scheduled := *of
	scheduled.Form = problem.Schedule
	higher := scheduled
	higher.Surplus = max(of.Surplus, float64(highestStart)*of.Unit)
	schedule := &chosenSchedule{pass: p}
	o := rule.NewOutline(p.Tables, &scheduled, &higher)
	o.Schedule = schedule
	p.prepareToChoose(ctx, o)
	return func(choose Chooser) (outcome Policy) {
		schedule.choose = choose
		p.run(ctx, func(e rule.Entry, rows []float64) {
			if e.Problem == 0 {
				outcome = Policy{rows[meanRow], min(rows[ruinRow], 1)}
			}
		})
		return outcome
	}
}
