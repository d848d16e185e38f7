package model_test

// These tests fail for a new key, strategy or measure until it is entered here, and
// then until each engine and the simulator either knows it or refuses it.

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/simulate"
)

// with returns a scenario after some settings, each "key = value" and parted by semicolons.
func with(t *testing.T, s model.Scenario, settings ...string) model.Scenario {
	t.Helper()
	for setting := range strings.SplitSeq(strings.Join(settings, ";"), ";") {
		key, value, found := strings.Cut(setting, "=")
		if !found {
			continue
		}
		if err := s.Set(strings.TrimSpace(key), study.ParseValue(value)); err != nil {
			t.Fatalf("%s: %v", setting, err)
		}
	}
	return s
}

const (
	inDiscreteTime = `surplus = 6; premium = 4; horizon = 12;
		claim_size = { dist = "exponential", mean = 6, rounding = "up" }; claim_wait = { dist = "uniform", min = 1, max = 3 }`
	inContinuousTime = `time = "continuous"; surplus = 6; premium = 4; horizon = 12;
		claim_size = { dist = "exponential", mean = 6 }; claim_wait = { dist = "erlang", shape = 2, rate = 1 }`
)

// rules has the keys of each strategy, at values where all of them matter.
var rules = map[model.Strategy]string{
	model.None:      `strategy = "none"`,
	model.Barrier:   `strategy = "barrier"; threshold = 8`,
	model.Threshold: `strategy = "threshold"; threshold = 8; dividend = 1`,
	model.Layers:    `strategy = "layers"; thresholds = [4, 10]; dividends = [0, 1, 2]`,
	model.Counter:   `strategy = "counter"; threshold = 8; h = 3; dividend = 5`,
	model.Fund: `strategy = "fund"; threshold = 10; dividend = 1; invest_above = 5; deposit = 2;
		credit_limit = 6; invest_rate = 0.1; borrow_rate = 0.1; min_surplus = 2`,
	model.Schedule: `strategy = "schedule"; barriers = [12, inf, 5, 9, 8]`,
}

// change is a scenario in which a key matters, and another value for it.
type change struct {
	strategy model.Strategy
	before   string // further settings
	value    string
}

const (
	withCount    = `claim_count = { dist = "poisson", mean = 0.5 }`
	withArrivals = `arrivals = { no_claim = [[0.5, 0], [0.2, 0.3]], claim = [[0.3, 0.2], [0, 0.5]] }`
	withRates    = `arrivals = { no_claim = [[-1, 0.5], [0.2, -0.5]], claim = [[0.3, 0.2], [0, 0.3]] }`
	withLines    = `lines = [{ claim_count = 1, claim_size = 2 }, { claim_count = { dist = "poisson", mean = 0.2 }, claim_size = 7 }]`
	withTreaty   = `unit = "auto"; retention = 8; cover = 20; reinsurance_loading = 0`
	withMoves    = `moves = { above_above = [2, 3, 1], above_below = [1, 1, 1], below_above = [1, 1, 1], below_below = [1, 1, 1] }`
)

var discreteChanges = map[string]change{
	"time":                {model.Barrier, `claim_wait = { dist = "exponential", mean = 2, rounding = "up" }`, `"continuous"`},
	"unit":                {model.Barrier, "", "0.5"},
	"tolerance":           {model.Barrier, withCount + `; unit = "auto"; tolerance = 1e-2`, "1e-7"},
	"surplus":             {model.Barrier, "", "3"},
	"premium":             {model.Barrier, "", "5"},
	"horizon":             {model.Barrier, "", "7"},
	"discount":            {model.Barrier, "", "0.9"},
	"force_of_interest":   {model.Barrier, "", "0.1"},
	"claim_size":          {model.Barrier, "", "9"},
	"claim_wait":          {model.Barrier, "", "3"},
	"first_wait":          {model.Barrier, "", "5"},
	"claim_count":         {model.Barrier, withCount, `{ dist = "poisson", mean = 0.6 }`},
	"arrivals":            {model.Barrier, withArrivals, `{ no_claim = [[0.6, 0], [0.2, 0.3]], claim = [[0.2, 0.2], [0, 0.5]] }`},
	"lines":               {model.Barrier, withLines, `[{ claim_count = 1, claim_size = 2 }, { claim_count = { dist = "poisson", mean = 0.3 }, claim_size = 7 }]`},
	"retention":           {model.Barrier, withTreaty, "7"},
	"cover":               {model.Barrier, withTreaty, "3"},
	"quota_share":         {model.Barrier, withTreaty, "0.1"},
	"reinsurance_loading": {model.Barrier, withTreaty, "2"},
	"strategy":            {model.Threshold, "", `"barrier"`},
	"threshold":           {model.Barrier, "", "9"},
	"h":                   {model.Counter, "", "2"},
	"above":               {model.Counter, "", `"consecutive"`},
	"below":               {model.Counter, "", `"freeze"`},
	"moves":               {model.Counter, withMoves, `{ above_above = [2, 3, 2], above_below = [1, 1, 1], below_above = [1, 1, 1], below_below = [1, 1, 1] }`},
	"claim_first":         {model.Counter, "", "0.5"},
	"counter":             {model.Counter, "surplus = 9", "2"},
	"dividend":            {model.Threshold, "", "2"},
	"thresholds":          {model.Layers, "", "[4, 11]"},
	"dividends":           {model.Layers, "", "[0, 1, 3]"},
	"barriers":            {model.Schedule, "", "[12, inf, 5, 9, 7]"},
	"cap":                 {model.Threshold, "", "12"},
	"min_surplus":         {model.Fund, "", "4"},
	"invest_above":        {model.Fund, "", "7"},
	"deposit":             {model.Fund, "", "1"},
	"fund":                {model.Fund, "", "3"},
	"credit_limit":        {model.Fund, "", "1"},
	"invest_rate":         {model.Fund, "", "0.3"},
	"borrow_rate":         {model.Fund, "", "0.6"},
}

var continuousChanges = map[string]change{
	"surplus":           discreteChanges["surplus"],
	"premium":           discreteChanges["premium"],
	"horizon":           discreteChanges["horizon"],
	"discount":          discreteChanges["discount"],
	"force_of_interest": discreteChanges["force_of_interest"],
	"claim_size":        {model.Barrier, "", `{ dist = "exponential", mean = 7 }`},
	"claim_wait":        {model.Barrier, "", `{ dist = "exponential", mean = 2 }`},
	"first_wait":        {model.Barrier, "", `"stationary"`},
	"arrivals":          {model.Barrier, withRates, `{ no_claim = [[-2, 1.5], [0.2, -0.5]], claim = [[0.3, 0.2], [0, 0.3]] }`},
	"portfolio": {
		model.None, `horizon = inf; premium = 1; portfolio = { max_contracts = 3, arrival_rate = 2, claim_rate = 0.1 }`,
		`{ max_contracts = 4, arrival_rate = 2, claim_rate = 0.1 }`,
	},
	"quota_share":         {model.Barrier, "reinsurance_loading = 0", "0.1"},
	"reinsurance_loading": {model.Barrier, "quota_share = 0.1; reinsurance_loading = 0", "0.5"},
	"strategy":            discreteChanges["strategy"],
	"threshold":           discreteChanges["threshold"],
	"dividend":            discreteChanges["dividend"],
	"thresholds":          discreteChanges["thresholds"],
	"dividends":           discreteChanges["dividends"],
	"cap":                 discreteChanges["cap"],
}

func TestChangingAnyKeyChangesThePass(t *testing.T) {
	for _, key := range model.Keys() {
		_, inDiscrete := discreteChanges[key.Name]
		_, inContinuous := continuousChanges[key.Name]
		if !inDiscrete && !inContinuous {
			t.Errorf("%s has no entry in discreteChanges or continuousChanges", key.Name)
		}
	}
	for _, clock := range []struct {
		base    string
		changes map[string]change
		shared  []string // the keys whose values one pass answers together
	}{
		{inDiscreteTime, discreteChanges, []string{"surplus", "horizon", "first_wait", "counter"}},
		{inContinuousTime, continuousChanges, []string{"surplus"}},
	} {
		for key, c := range clock.changes {
			first := with(t, model.Scenario{}, clock.base, rules[c.strategy], c.before)
			second := with(t, first, key+"="+c.value)
			engine := pool.NewEngines(0)
			if shares := engine.PassKey(first) == engine.PassKey(second); shares != slices.Contains(clock.shared, key) {
				t.Errorf("%s, in %s time: sharing a pass is %v", key, first.WithDefaults().Time, shares)
			}
			measures := []model.Measure{model.RuinProb, model.DividendsMean}
			together := engine.Solve(t.Context(), []model.Scenario{first, second}, measures)
			alone := pool.NewEngines(0).Solve(t.Context(), []model.Scenario{second}, measures)[0]
			switch err := errors.Join(together[0].Err, together[1].Err, alone.Err); {
			case err != nil:
				t.Errorf("%s: %v", key, err)
			case slices.Equal(together[0].Values, together[1].Values):
				t.Errorf("%s, in %s time, has no effect", key, first.WithDefaults().Time)
			case !slices.Equal(together[1].Values, alone.Values):
				t.Errorf("%s gives %v in a sweep, and %v alone", key, together[1].Values, alone.Values)
			}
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
