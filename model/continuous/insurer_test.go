package continuous

import (
	"math"
	"reflect"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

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
