package simulate

import (
	"errors"
	"testing"

	"github.com/finetti/finetti/model"
)

// A strategy that the model learns before the simulation does must not run as another.
func TestAStrategyWithoutARuleIsRefused(t *testing.T) {
	for _, s := range []model.Scenario{
		{Time: model.Discrete, Strategy: "bands"},
		{Time: model.Continuous, Strategy: "bands"},
		{Time: model.Continuous, Strategy: model.Fund},
	} {
		_, err := newPathSampler(&s, 0, false, nil)
		if fault, ok := errors.AsType[model.KeyError](err); !ok || fault.FaultyKey() != "strategy" {
			t.Errorf("%s in %s time: got %v", s.Strategy, s.Time, err)
		}
	}
}

func TestEveryStrategyHasADiscreteRule(t *testing.T) {
	key, err := model.LookupKey("cap") // which goes with every strategy
	if err != nil || len(key.Strategies) != len(discreteRules) {
		t.Fatalf("%d rules for %v: %v", len(discreteRules), key.Strategies, err)
	}
	for _, strategy := range key.Strategies {
		if discreteRules[strategy] == nil {
			t.Errorf("%s has no rule", strategy)
		}
	}
}
