package verify

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sweep"
)

// fault solves one scenario wrongly, given a way to solve it rightly.
type fault func(s model.Scenario, solve func(model.Scenario) model.Result) model.Result

func (f fault) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) (results []model.Result) {
	for _, s := range scenarios {
		results = append(results, f(s, func(s model.Scenario) model.Result {
			return pool.NewEngines(0).Solve(ctx, []model.Scenario{s}, measures)[0]
		}))
	}
	return results
}

// limitTimes is right at every finite horizon.
func limitTimes(factor float64) fault {
	return func(s model.Scenario, solve func(model.Scenario) model.Result) model.Result {
		r := solve(s)
		if math.IsInf(s.Horizon, 1) {
			r.Values[0] *= factor
		}
		return r
	}
}

// blindAfter ignores all that happens after some time, so its values agree with each other.
func blindAfter(horizon float64) fault {
	return func(s model.Scenario, solve func(model.Scenario) model.Result) model.Result {
		s.Horizon = min(s.Horizon, horizon)
		return solve(s)
	}
}

func TestInfiniteHorizons(t *testing.T) {
	const (
		// Ruin is 0.6553 by period 1,000, and 0.7546 in the end.
		slow = "surplus = 50\npremium = 1\nclaim_size = 200\nclaim_wait = { dist = 'geometric', p = 0.004 }\n"
		// Ruin has reached its limit by period 200.
		quick      = "surplus = 3\npremium = 1\nclaim_size = 2\nclaim_wait = { dist = 'geometric', p = 0.3 }\n"
		threshold  = quick + "strategy = 'threshold'\nthreshold = 5\ndividend = { values = [0, 1], probs = [0.9, 0.1] }\n"
		late       = "surplus = 0\npremium = 1\nclaim_size = 30\nclaim_wait = 1\nfirst_wait = 1500\n"
		continuous = "time = 'continuous'\nsurplus = 1\npremium = 1.5\nclaim_size = { dist = 'exponential', mean = 1 }\n" +
			"claim_wait = { dist = 'exponential', mean = 1 }\nstrategy = 'barrier'\nthreshold = 2\n"
	)
	for _, c := range []struct {
		name, model, measure string
		engine               fault
		paths                int
		want                 string
	}{
		{"converged", quick, "ruin_prob", limitTimes(1), 10_000, "agrees: "},
		{"not converged", slow, "ruin_prob", limitTimes(1), 2000, "unchecked: it may depend on times after 1000, the last simulated; the value at horizon 1000, 0.6553, agrees"},
		{"under the estimate", slow, "ruin_prob", limitTimes(0.598 / 0.7546), 4000, "DISAGREES: it cannot be below this estimate, at horizon 1000"},
		{"under an exact value", quick, "ruin_prob", limitTimes(0.9999), 2000, "DISAGREES: it cannot be below the exact value"},
		{"too high, with no bound above", quick, "ruin_prob", limitTimes(1.5), 2000, "unchecked: it may depend"},
		{"too high, and discounted", threshold + "discount = 0.9", "dividends_mean", limitTimes(1.2), 10_000, "DISAGREES: "},
		{"discounted", threshold + "discount = 0.9", "dividends_sd", limitTimes(1), 10_000, "agrees: "},
		{"infinite", threshold, "dividends_mean", limitTimes(1), 1000, "unchecked: it is infinite; the value at horizon 50"},
		{"reached by the second simulation", late, "ruin_prob", limitTimes(1), 5000, "agrees: simulated to horizon 4000 with 312 paths"},
		{"wrong at every horizon", late, "ruin_prob", blindAfter(1000), 5000, "DISAGREES: it cannot be below this estimate, at horizon 4000"},
		{"wrong, and beyond reach", late, "ruin_prob", blindAfter(1000), 1000, "unchecked: it may depend on times after 1000"},
		{"every path ruined", continuous, "dividends_sd", limitTimes(1), 10_000, "agrees: "},
		{"every path ruined, and wrong", continuous, "dividends_sd", limitTimes(1.3), 10_000, "DISAGREES: "},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, err := study.Parse("s.toml", "output.measures = '"+c.measure+"'\n[model]\nhorizon = inf\n"+c.model, study.Verify, nil)
			if err != nil {
				t.Fatal(err)
			}
			pool := sweep.Options{NewEngine: func() model.Engine { return c.engine }}
			checks, err := Run(t.Context(), s, Options{Pool: pool, Scenarios: 1, Paths: c.paths})
			if err != nil || checks[0].Err != nil {
				t.Fatal(err, checks)
			}
			found := checks[0].Comparisons[0]
			if got := string(found.Verdict) + ": " + found.Detail; !strings.HasPrefix(got, c.want) {
				t.Errorf("got %q, want %q: %+v", got, c.want, found)
			}
		})
	}
}
