package model_test

// These tests fail for a new key, strategy or measure until it has an example in the package featuretest, and then
// until each engine and the simulator either knows it or refuses it. discrete/keys_test.go does the same for each
// method within the discrete engine.

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/internal/feature/featuretest"
	"github.com/finetti/finetti/model/simulate"
)

var (
	with             = featuretest.With
	rules            = featuretest.Rules
	ruinAndDividends = []model.Measure{model.RuinProb, model.DividendsMean}
)

const (
	inDiscreteTime   = featuretest.InDiscreteTime
	inContinuousTime = featuretest.InContinuousTime
)

func TestEveryKeyHasAnExample(t *testing.T) {
	for _, key := range model.Keys() {
		if !slices.ContainsFunc(slices.Concat(featuretest.Discrete, featuretest.Continuous), func(e featuretest.Example) bool { return e.Key == key.Name }) {
			t.Errorf("%s has no example in the package featuretest", key.Name)
		}
	}
}

func TestChangingAnyKeyChangesThePass(t *testing.T) {
	for _, clock := range []struct {
		base     string
		examples []featuretest.Example
		shared   []string // the keys whose values one pass answers together
	}{
		{inDiscreteTime, featuretest.Discrete, []string{"surplus", "horizon", "first_wait", "counter"}},
		{inContinuousTime, featuretest.Continuous, []string{"surplus"}},
	} {
		for _, e := range clock.examples {
			first := with(t, model.Scenario{}, clock.base, rules[e.Strategy], e.Before)
			second := with(t, first, e.Setting())
			engine := pool.NewEngines(0)
			if shares := engine.PassKey(first) == engine.PassKey(second); shares != slices.Contains(clock.shared, e.Key) {
				t.Errorf("%s, in %s time: sharing a pass is %v", e.Key, first.WithDefaults().Time, shares)
			}
			together := engine.Solve(t.Context(), []model.Scenario{first, second}, ruinAndDividends)
			alone := pool.NewEngines(0).Solve(t.Context(), []model.Scenario{second}, ruinAndDividends)[0]
			switch err := errors.Join(together[0].Err, together[1].Err, alone.Err); {
			case err != nil:
				t.Errorf("%s: %v", e.Key, err)
			case slices.Equal(together[0].Values, together[1].Values):
				t.Errorf("%s, in %s time, has no effect", e.Key, first.WithDefaults().Time)
			case !slices.Equal(together[1].Values, alone.Values):
				t.Errorf("%s gives %v in a sweep, and %v alone", e.Key, together[1].Values, alone.Values)
			}
		}
	}
}

// The examples of discrete time are tried in continuous time too, where a key that is not known must be refused.
func TestEachEngineAgreesWithTheSimulatorOrRefusesTheKey(t *testing.T) {
	for name, clock := range map[string]struct {
		base, last string
		examples   []featuretest.Example
	}{
		"on a lattice":       {inDiscreteTime, "", featuretest.Discrete},
		"without a lattice":  {inDiscreteTime, `unit = "auto"; tolerance = 1e-3`, featuretest.Discrete},
		"in continuous time": {inContinuousTime, "", slices.Concat(featuretest.Continuous, featuretest.Discrete)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			compared := 0
			for _, e := range clock.examples {
				s := with(t, model.Scenario{}, clock.base, rules[e.Strategy], e.Before, e.Setting(), clock.last)
				r := pool.NewEngines(0).Solve(t.Context(), []model.Scenario{s}, ruinAndDividends)[0]
				if _, isRefused := errors.AsType[model.KeyError](r.Err); isRefused {
					continue
				}
				estimates, err := simulate.Run(t.Context(), s, ruinAndDividends, simulate.Options{Paths: 20_000, Risk: 1e-6})
				if err := errors.Join(r.Err, err); err != nil {
					t.Errorf("%s: %v", e.Setting(), err)
					continue
				}
				for i, estimate := range estimates {
					if r.Values[i] < estimate.Low || r.Values[i] > estimate.High {
						t.Errorf("%s: %s is %v, but %+v by simulation", e.Setting(), ruinAndDividends[i].Name(), r.Values[i], estimate)
					}
				}
				compared++
			}
			if compared < len(featuretest.Continuous) {
				t.Errorf("only %d examples were compared", compared)
			}
		})
	}
}

func TestTheFeaturesOfAScenario(t *testing.T) {
	const insurer = "unit surplus premium horizon discount claim_size claim_wait"
	for settings, want := range map[string]string{
		`h = 3; cap = inf; strategy = "none"; retention = inf`:    insurer,
		`strategy = "barrier"; threshold = 3; h = 3; cap = 9`:     insurer + " strategy=barrier threshold cap",
		`strategy = "counter"; h = 1; below = "freeze"`:           insurer + " strategy=counter below=freeze",
		`unit = "auto"; horizon = inf; discount = 1; surplus = 0`: "unit=auto premium horizon=inf claim_size claim_wait",
	} {
		s := with(t, model.Scenario{}, inDiscreteTime, settings)
		if got := strings.Join(s.Features(), " "); got != want || !slices.Equal(s.Features(), s.WithDefaults().Features()) {
			t.Errorf("%s: got %s, want %s", settings, got, want)
		}
	}
}

// Each pair of a strategy and a measure is refused by its key, or else the engine and the
// simulator, which share no code for either, give it the same value.
func TestEachStrategyAndMeasureIsKnownOrRefused(t *testing.T) {
	measures := []model.Measure{&model.GerberShiu{Column: "penalty", Discount: 0.9, DeficitPower: 1}}
	for _, name := range model.KnownMeasures() {
		m, err := model.ParseMeasure(name)
		if err != nil {
			t.Fatal(err)
		}
		measures = append(measures, m)
	}
	for _, record := range strategies.All {
		rule, entered := rules[model.Strategy(record.Name)]
		if !entered {
			t.Errorf("%s has no entry in rules", record.Name)
		}
		for _, base := range []string{inDiscreteTime, inContinuousTime} {
			s := with(t, model.Scenario{}, base, rule)
			t.Run(fmt.Sprint(s.WithDefaults().Time, "/", record.Name), func(t *testing.T) {
				t.Parallel()
				supported := s.Time != model.Continuous || record.Supports(strategies.ContinuousTime)
				checkKnownOrRefused(t, s, supported, measures)
			})
		}
	}
}

func checkKnownOrRefused(t *testing.T, s model.Scenario, supported bool, measures []model.Measure) {
	for _, m := range measures {
		r := pool.NewEngines(0).Solve(t.Context(), []model.Scenario{s}, []model.Measure{m})[0]
		estimates, err := simulate.Run(t.Context(), s, []model.Measure{m}, simulate.Options{Paths: 20_000, Risk: 1e-6})
		_, engineRefuses := errors.AsType[model.KeyError](r.Err)
		_, simulatorRefuses := errors.AsType[model.KeyError](err)
		switch {
		case !supported:
			if !engineRefuses || !simulatorRefuses {
				t.Errorf("%s: got %v and %v, want two refusals", m.Name(), r.Err, err)
			}
		case s.Supports(m) != nil:
			if !engineRefuses {
				t.Errorf("%s: got %+v, want a refusal", m.Name(), r)
			}
		case r.Err != nil || err != nil:
			t.Errorf("%s: the engine says %v, and the simulator %v", m.Name(), r.Err, err)
		case m == model.DividendsMean && (r.Values[0] > 0) != (s.Strategy != model.None):
			t.Errorf("the dividends are %v", r.Values[0])
		case r.Values[0] < estimates[0].Low || r.Values[0] > estimates[0].High:
			t.Errorf("%s is %v, but %+v by simulation", m.Name(), r.Values[0], estimates[0])
		}
	}
}

// homeMade is a measure that nothing knows.
type homeMade struct{}

func (homeMade) Name() string    { return "home_made" }
func (homeMade) Validate() error { return nil }

func TestAnUnknownMeasureIsRefused(t *testing.T) {
	for _, base := range []string{inDiscreteTime, inContinuousTime} {
		s := with(t, model.Scenario{}, base)
		for _, m := range []model.Measure{homeMade{}, model.Statistic("dividends_median")} {
			r := pool.NewEngines(0).Solve(t.Context(), []model.Scenario{s}, []model.Measure{m})[0]
			_, err := simulate.Run(t.Context(), s, []model.Measure{m}, simulate.Options{Paths: 10})
			if r.Err == nil || err == nil {
				t.Errorf("%s in %s time: got %+v and %v", m.Name(), s.WithDefaults().Time, r, err)
			}
		}
	}
}

func TestErrorsCanBeInspected(t *testing.T) {
	s := with(t, model.Scenario{}, inDiscreteTime)
	solve := func(memory float64, settings string) error {
		return pool.NewEngines(memory).Solve(t.Context(), []model.Scenario{with(t, s, settings)}, []model.Measure{model.RuinProb})[0].Err
	}
	faultyKey := func(err error) string {
		if fault, found := errors.AsType[model.KeyError](err); found {
			return fault.FaultyKey()
		}
		return fmt.Sprint("none in ", err)
	}
	if key := faultyKey(solve(0, "surplus = 6.5")); key != "surplus" {
		t.Errorf("a surplus off the lattice: the faulty key is %s", key)
	}
	for _, q := range []float64{-1, 2, math.NaN()} {
		_, err := new(discrete.Engine).DividendsBound(t.Context(), s, []float64{q})
		if key := faultyKey(err); key != "max_ruin" {
			t.Errorf("q = %v: the faulty key is %s", q, key)
		}
	}
	if err := solve(1e6, "unit = 1e-5"); !errors.Is(err, model.ErrMemory) {
		t.Errorf("a lattice too fine: %v", err)
	}
	regular := `time = "continuous"; horizon = 1500; claim_size = { dist = "exponential", mean = 1 };
		portfolio = { max_contracts = 1, arrival_rate = 2, claim_rate = 0.1, year_stages = 2000 }`
	if err := solve(0, regular); !errors.Is(err, model.ErrNoConvergence) {
		t.Errorf("a cycle too long to invert: %v", err)
	}
}
