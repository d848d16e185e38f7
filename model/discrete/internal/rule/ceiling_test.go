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
	const surplus, premium, threshold, horizon = 5, 10, 40, 500
	claims := map[int]float64{0: 0.2, 9: 0.5, 23: 0.3}
	type state struct{ level, waited, count int }
	for name, c := range map[string]struct {
		rule      model.Scenario
		dividends map[int]float64
	}{
		"threshold": {model.Scenario{Strategy: model.Threshold, Dividend: dist.Constant(2)}, map[int]float64{2: 1}},
		"cycle":     {model.Scenario{Strategy: model.Counter, H: 3, Dividend: dist.Uniform(5, 6)}, map[int]float64{5: 0.5, 6: 0.5}},
	} {
		s := c.rule
		s.Surplus, s.Premium, s.Threshold, s.Horizon, s.ClaimWait = surplus, premium, threshold, horizon, dist.Uniform(1, 2)
		s.ClaimSize = dist.Values([]float64{0, 9, 23}, []float64{claims[0], claims[9], claims[23]})
		p, err := problem.New(&s)
		if err != nil {
			t.Fatal(err)
		}
		o := NewOutline(lattice.Tables{}, p)
		o.SetCeilings(lattice.Tables{})

		now, passed := map[state]float64{{level: surplus}: 1}, 0.0
		for step := 1; step <= horizon; step++ {
			next := map[state]float64{}
			arrive := func(s state, prob float64) {
				if s.level < threshold {
					s.count = 0
				}
				if s.level >= o.Ceilings[step] {
					passed += prob
				} else if s.level >= 0 && prob > 1e-60 {
					next[s] += prob
				}
			}
			for from, prob := range now {
				paid, count := map[int]float64{0: 1}, 0
				if from.level >= threshold {
					count = (from.count + 1) % max(s.H, 1)
					if count == 0 {
						paid = c.dividends
					}
				}
				for dividend, chance := range paid {
					level, prob := from.level+premium-dividend, prob*chance
					if from.waited == 0 {
						prob /= 2
						arrive(state{level, 1, count}, prob)
					}
					for size, chance := range claims {
						arrive(state{level - size, 0, count}, prob*chance)
					}
				}
			}
			now = next
		}
		if passed > Overshoot || passed < 1e-14*Overshoot {
			t.Errorf("%s: the ceilings are passed with the chance %.1e", name, passed)
		}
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
