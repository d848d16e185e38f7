package continuous

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

// Validation refuses these first. This is the guard for a strategy that it lets through.
func TestAnUnknownStrategyIsRefused(t *testing.T) {
	for _, strategy := range []model.Strategy{model.Counter, model.Fund, "band"} {
		s := model.Scenario{Time: model.Continuous, Premium: 2, Horizon: 1, ClaimSize: dist.Exponential(1), ClaimWait: dist.Exponential(1), Strategy: strategy}
		if _, err := newInsurer(&new(Engine).begin(t.Context()).Arena, problem.Unchecked(&s)); err == nil || !strings.Contains(err.Error(), "does not know") {
			t.Errorf("%s: %v", strategy, err)
		}
	}
}

func TestEstimateLeavesTheEngineAsItWas(t *testing.T) {
	s := model.Scenario{Time: model.Continuous, Premium: 2, Horizon: math.Inf(1), ClaimSize: dist.Exponential(1), ClaimWait: dist.Erlang(3, 3)}
	var e Engine
	if _, err := e.Estimate(s, []model.Measure{model.RuinProb}); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(e, Engine{}) {
		t.Errorf("%+v", e)
	}
}
