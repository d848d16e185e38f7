package rule

import (
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

// The chance of passing the ceilings is found path by path, for waits of one or two periods.
func TestCeilingsAreSeldomPassedAndYetLow(t *testing.T) {
	const surplus, premium, threshold, dividend, horizon = 5, 10, 40, 2, 600
	claims := map[int]float64{0: 0.2, 9: 0.5, 23: 0.3}
	p, err := problem.New(&model.Scenario{
		Surplus: surplus, Premium: premium, Horizon: horizon, ClaimWait: dist.Uniform(1, 2),
		ClaimSize: dist.Values([]float64{0, 9, 23}, []float64{claims[0], claims[9], claims[23]}),
		Strategy:  model.Threshold, Threshold: threshold, Dividend: dist.Constant(dividend),
	})
	if err != nil {
		t.Fatal(err)
	}
	o := NewOutline(lattice.Tables{}, p)
	o.SetCeilings(lattice.Tables{})

	type state struct{ level, waited int }
	now, passed := map[state]float64{{surplus, 0}: 1}, 0.0
	for step := 1; step <= horizon; step++ {
		next := map[state]float64{}
		arrive := func(s state, prob float64) {
			if s.level >= o.Ceilings[step] {
				passed += prob
			} else if s.level >= 0 {
				next[s] += prob
			}
		}
		for s, prob := range now {
			level := s.level + premium
			if s.level >= threshold {
				level -= dividend
			}
			if s.waited == 0 {
				prob /= 2
				arrive(state{level, 1}, prob)
			}
			for size, chance := range claims {
				arrive(state{level - size, 0}, prob*chance)
			}
		}
		now = next
	}
	if passed > Overshoot || passed < 1e-14*Overshoot {
		t.Errorf("the ceilings are passed with the chance %.1e", passed)
	}
}

func TestOnlyTheRarestWaitsAreClosed(t *testing.T) {
	const horizon = 500
	wait := dist.Poisson(8).Positive()
	p, err := problem.New(&model.Scenario{Surplus: 5, Premium: 2, Horizon: horizon, ClaimWait: wait, ClaimSize: dist.Constant(9)})
	if err != nil {
		t.Fatal(err)
	}
	tables := lattice.Tables{}
	o := NewOutline(tables, p)
	o.SetCeilings(lattice.Tables{})
	open, waits := o.Arrivals.OpenSlots(), tables.Get("claim_wait", wait, 1)
	if chance := horizon * waits.Survival(open); chance > Overshoot || chance < Overshoot/100 {
		t.Errorf("%d phases are open, and some wait passes them with the chance %.1e", open, chance)
	}
}
