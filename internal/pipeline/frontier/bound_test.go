package frontier

import (
	"errors"
	"math"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

func TestApplies(t *testing.T) {
	keys := func(names ...string) (found []model.Key) {
		for _, name := range names {
			k, err := model.LookupKey(name)
			if err != nil {
				t.Fatal(err)
			}
			found = append(found, k)
		}
		return found
	}
	for name, change := range map[string]func(*Rules, *model.Scenario){
		"":                  func(*Rules, *model.Scenario) {},
		"another objective": func(r *Rules, _ *model.Scenario) { r.Objective = "dividends_sd" },
		"the least mean":    func(r *Rules, _ *model.Scenario) { r.Minimize = true },
		"an insurer's key":  func(r *Rules, _ *model.Scenario) { r.Varied = keys("threshold", "claim_size.shape") },
		"a fund":            func(r *Rules, _ *model.Scenario) { r.Strategies = append(r.Strategies, model.Fund) },
		"continuous time":   func(_ *Rules, s *model.Scenario) { s.Time = model.Continuous },
		"no horizon":        func(_ *Rules, s *model.Scenario) { s.Horizon = math.Inf(1) },
	} {
		rules := Rules{Objective: "dividends_mean", Varied: keys("strategy", "thresholds.1", "cap"), Strategies: []model.Strategy{model.None, model.Layers}}
		insurer := model.Scenario{Horizon: 10}
		change(&rules, &insurer)
		if got := BoundApplies(rules, &insurer); got != (name == "") {
			t.Errorf("%q: got %v", name, got)
		}
	}
}

func TestABudgetRunsOut(t *testing.T) {
	// There is no claim within the horizon, so all can be paid out.
	insurer := model.Scenario{Surplus: 3, Premium: 1, Horizon: 2, ClaimSize: dist.Constant(1), ClaimWait: dist.Constant(5)}
	budget := Budget{Operations: 3e7}
	if got, err := budget.Compute(t.Context(), insurer, []float64{0.1}); err != nil || got[0] != 5 {
		t.Errorf("got %v, %v; want 5", got, err)
	}
	_, err := budget.Compute(t.Context(), insurer, []float64{0.1})
	if _, ok := errors.AsType[CostError](err); !ok {
		t.Errorf("got %v from a budget that is spent", err)
	}
}
