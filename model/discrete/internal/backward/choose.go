package backward

import (
	"context"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// Chooser decides the payments at the end of a period, given the phase in which the period ends. For each level
// that can be kept, counting from 0, it is told the mean dividends and the probability of ruin that follow.
type Chooser func(period, phase int, mean, ruin []float64) []rule.Payment

// chosenSchedule is a [rule.Schedule] whose payments a Chooser decides during the pass.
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

// ChosenSchedules returns a function that runs a pass under a Chooser and gives its outcome. The problem has no
// dividend rule of its own. The pass covers every level that can be reached from the problem's start or from
// highestStart. The function is valid until the pass is prepared again.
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
		p.run(ctx, 0, func(e rule.Entry, rows []float64) {
			if e.Problem == 0 {
				outcome = Policy{rows[meanRow], min(rows[ruinRow], 1)}
			}
		})
		return outcome
	}
}
