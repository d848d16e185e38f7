package problem

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/feature/featuretest"
)

func resolved(t *testing.T, settings ...string) *Problem {
	t.Helper()
	s := featuretest.With(t, model.Scenario{}, append([]string{featuretest.InDiscreteTime}, settings...)...)
	p, err := New(&s)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func keyOf(p *Problem) Key { return p.KeyWith(p.Start) }

func TestScenariosThatMeanTheSameAreOneProblem(t *testing.T) {
	const counter = `strategy = "counter"; threshold = 8; `
	for _, pair := range [][2]string{
		{"", "unit = 1; cap = inf; h = 5; threshold = 3"},
		{"discount = 1", "force_of_interest = 0"},
		{`strategy = "threshold"; threshold = 8; dividend = 1`, `strategy = "layers"; thresholds = [8]; dividends = [0, 1]`},
		{counter + `below = "countdown"`, counter + `above = "consecutive"`}, // as h is 1
		{counter + `above = "consecutive"; below = "freeze"; h = 5; counter = 3`, counter + `above = "consecutive"; below = "freeze"; h = 3`},
		{counter + "claim_count = 2", counter + "claim_count = 2; claim_first = 1"},
		{`unit = "auto"`, `unit = "auto"; strategy = "barrier"; threshold = 55; cap = 1e30`}, // the surplus reaches 54
	} {
		if keyOf(resolved(t, pair[0])) != keyOf(resolved(t, pair[1])) {
			t.Errorf("%q and %q differ", pair[0], pair[1])
		}
	}
	if keyOf(resolved(t, `unit = "auto"`)) == keyOf(resolved(t, `unit = "auto"; strategy = "barrier"; threshold = 54`)) {
		t.Error("a barrier that can be reached was dropped")
	}
}

// A field that the key left out would let two different problems share a pass.
func TestEveryNumberOfAProblemIsInItsKey(t *testing.T) {
	p := resolved(t, featuretest.Rules[model.Fund])
	original, changed := keyOf(p), 0
	var visit func(name string, v reflect.Value)
	visit = func(name string, v reflect.Value) {
		switch {
		case v.Kind() == reflect.Float64 && v.CanSet():
			was := v.Float()
			v.SetFloat(-1)
			if changed++; keyOf(p) == original {
				t.Errorf("%s is not in the key", name)
			}
			v.SetFloat(was)
		case v.Kind() == reflect.Pointer && !v.IsNil():
			visit(name, v.Elem())
		case v.Kind() == reflect.Slice && v.Len() > 0:
			visit(name, v.Index(0))
		case v.Kind() == reflect.Struct:
			for i := range v.NumField() {
				visit(v.Type().Field(i).Name, v.Field(i))
			}
		}
	}
	visit("the problem", reflect.ValueOf(p))
	if changed < 20 {
		t.Errorf("only %d numbers were changed", changed)
	}
}

func TestATreatyLeavesNetPremiumsAndNetClaims(t *testing.T) {
	// A claim of 10 cedes 6, once in two periods, at a loading of a quarter.
	p := resolved(t, "claim_size = 10; claim_wait = 2; premium = 5; retention = 4; reinsurance_loading = 0.25")
	least, most := p.ClaimSize().OnLattice(1).Support()
	if !p.AutoUnit || !slices.Equal(p.Premiums, []float64{1.25}) || least != 4 || most != 4 {
		t.Errorf("got the premiums %v and claims from %v to %v", p.Premiums, least, most)
	}
}

func TestAnInvalidScenarioHasNoProblemButHasASharingKey(t *testing.T) {
	for _, settings := range []string{"retention = 1; reinsurance_loading = 9", `strategy = "layers"; unit = "auto"; thresholds = [1e9]`, "surplus = 0.5"} {
		s := featuretest.With(t, model.Scenario{}, featuretest.InDiscreteTime, settings)
		if p, err := New(&s); p != nil || err == nil {
			t.Errorf("%s: got %+v", settings, p)
		}
		if SharingKey(&s, keyOf) == keyOf(resolved(t)) {
			t.Errorf("%s shares a pass with a valid scenario", settings)
		}
	}
}

func TestOnlyKnownFeaturesHaveAHighestSurplus(t *testing.T) {
	for settings, want := range map[string]float64{"": 54, "horizon = inf": math.Inf(1), featuretest.Rules[model.Fund]: math.Inf(1)} {
		if got := resolved(t, settings).HighestSurplus(); got < want || got > want*(1+1e-8) {
			t.Errorf("%s: got %v, want %v", settings, got, want)
		}
	}
}
