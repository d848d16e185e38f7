package verify

import (
	"context"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/sweep"
)

// skewed multiplies every value by a factor.
type skewed struct {
	discrete.Engine
	factor float64
}

func (e *skewed) Solve(ctx context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	results := e.Engine.Solve(ctx, scenarios, measures)
	for _, r := range results {
		for i := range r.Values {
			r.Values[i] *= e.factor
		}
	}
	return results
}

func TestOnlyAWrongEngineDisagrees(t *testing.T) {
	s, err := study.Parse("s.toml", `[model]
surplus = 5
premium = 2
discount = 0.8
claim_size = { dist = "poisson", mean = 3 }
claim_wait = { dist = "geometric", p = 0.5 }
strategy = "threshold"
threshold = 6
dividend = 1
[sweep]
horizon = [20, inf]`, study.Verify, nil)
	if err != nil {
		t.Fatal(err)
	}
	for factor, want := range map[float64]int{1: 0, 1.05: 6} {
		pool := sweep.Options{NewEngine: func() model.Engine { return &skewed{factor: factor} }}
		checks, err := Run(t.Context(), s, Options{Pool: pool, Scenarios: 5, Paths: 40_000})
		got := 0
		for _, check := range checks {
			for _, c := range check.Comparisons {
				if c.Verdict == Disagrees {
					got++
				}
			}
		}
		if err != nil || len(checks) != 2 || got != want {
			t.Errorf("factor %v: %d disagree, want %d: %v %+v", factor, got, want, err, checks)
		}
	}
}
