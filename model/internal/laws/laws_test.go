package laws_test

import (
	"math"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/laws"
	"github.com/finetti/finetti/model/internal/problem"
)

// inPeriods can pay at most 1 / (1 - 0.8) = 5, and its ruin is certain.
var inPeriods = model.Scenario{
	Surplus: 40, Premium: 5, Horizon: math.Inf(1), Discount: 0.8,
	ClaimWait: dist.Geometric(0.2), ClaimSize: dist.Values([]float64{10, 30, 60}, []float64{0.6, 0.3, 0.1}),
	Strategy: model.Threshold, Threshold: 40, Dividend: dist.Constant(1),
}

// inContinuousTime can pay at most 0.05 / 0.01 = 5.
var inContinuousTime = model.Scenario{
	Time: model.Continuous, Surplus: 5, Premium: 1.8, Horizon: math.Inf(1), ForceOfInterest: 0.01,
	ClaimWait: dist.Erlang(2, 2), ClaimSize: dist.Exponential(1),
	Strategy: model.Threshold, Threshold: 4, Dividend: dist.Constant(0.05),
}

func with(s model.Scenario, change func(*model.Scenario)) model.Scenario {
	change(&s)
	return s
}

type values map[string]float64

// check returns the error for a result with some values. The measure "part" is a penalty between 0 and 1.
func check(t *testing.T, s model.Scenario, note string, given values) error {
	t.Helper()
	p, err := problem.New(&s)
	if err != nil {
		t.Fatal(err)
	}
	var measures []model.Measure
	r := model.Result{Note: note}
	for name, value := range given {
		var m model.Measure
		switch name {
		case "part":
			m = &model.GerberShiu{Column: name, Discount: 0.9}
		case "power":
			m = &model.GerberShiu{Column: name, DividendsPower: 1}
		case "own":
			m = &model.GerberShiu{Column: name, Penalty: math.Min}
		default:
			if m, err = model.ParseMeasure(name); err != nil {
				t.Fatal(err)
			}
		}
		measures, r.Values = append(measures, m), append(r.Values, value)
	}
	laws.New(measures).Check(p, &r)
	if (r.Err == nil) != (r.Values != nil) || r.Err != nil && r.Status() != model.Failed {
		t.Errorf("got %+v", r)
	}
	return r.Err
}

func TestEachLawCanFailARow(t *testing.T) {
	const certain = laws.CertainRuin + "of the drift"
	short := with(inPeriods, func(s *model.Scenario) { s.Horizon = 2 })
	barrier := with(inPeriods, func(s *model.Scenario) { s.Strategy = model.Barrier })
	undiscounted := with(inPeriods, func(s *model.Scenario) { s.Discount = 1 })
	for _, c := range []struct {
		law      string
		scenario model.Scenario
		note     string
		values   values
	}{
		{"between 0 and 1", inPeriods, "", values{"ruin_prob": 1 + 1e-8}},
		{"between 0 and 1", inPeriods, "", values{"ruin_prob": -1e-20}},
		{"between 0 and 1", inPeriods, "", values{"ruin_prob": math.NaN()}},
		{"between 0 and 1", inPeriods, "", values{"part": 1.01}},
		{"at most the probability of ruin", inPeriods, "", values{"part": 0.3, "ruin_prob": 0.2}},
		{"within the horizon", short, "", values{"ruin_time_mean": 2.1}},
		{"within the horizon", short, "", values{"ruin_time_quantile_50": 3}},
		{"never negative", inPeriods, "", values{"deficit_at_ruin": -1e-9}},
		{"could ever be paid, which is 5", inPeriods, "", values{"dividends_mean": 5.0000001}},
		{"could ever be paid, which is 5", inPeriods, "", values{"dividends_mean": math.Inf(1)}},
		{"could ever be paid, which is 1.8", short, "", values{"dividends_moment_2": 3.25}},
		{"could ever be paid, which is 65", barrier, "", values{"dividends_mean": 65.1}},
		{"could ever be paid", inPeriods, "", values{"dividends_moment_1_ruined": 0.6, "ruin_prob": 0.1}},
		{"could ever be paid", inPeriods, "", values{"dividends_moment_1_survived": 0.6, "ruin_prob": 0.9}},
		{"could ever be paid", inPeriods, "", values{"dividends_mean": 4.9, "dividends_sd": 1}},
		{"half of what could ever be paid", inPeriods, "", values{"dividends_sd": 2.6}},
		{"same moment", inPeriods, "", values{"dividends_mean": 3, "dividends_moment_1": 3.0001}},
		{"add up to the whole", inPeriods, "", values{"dividends_mean": 3, "dividends_moment_1_ruined": 1, "dividends_moment_1_survived": 1.9999}},
		{"add up to the whole", inPeriods, "", values{"dividends_mean": 3, "power": 3.1}},
		{"ruined part of a moment is the whole", inPeriods, certain, values{"dividends_moment_2_survived": 1e-12}},
		{"ruined part of a moment is the whole", inPeriods, certain, values{"ruin_prob": 0.999}},
		{"Jensen", undiscounted, "", values{"dividends_mean": 3, "dividends_moment_2": 8.99}},
		{"Jensen", undiscounted, "", values{"dividends_mean": math.Inf(1), "dividends_moment_2": 9}},
		{"Jensen", undiscounted, "", values{"dividends_mean": 3, "dividends_sd": 4, "dividends_moment_5": 14000}},
		{"Cauchy-Schwarz", undiscounted, "", values{"ruin_prob": 0.25, "dividends_moment_1_ruined": 1, "dividends_moment_2_ruined": 3.9}},
		{"the variance is", undiscounted, "", values{"dividends_mean": 3, "dividends_sd": 4, "dividends_moment_2": 25.001}},
		{"could ever be paid", with(inPeriods, func(s *model.Scenario) { s.AutoUnit = true }), "", values{"dividends_mean": 5.001}},

		// The second release gave these two results.
		{"ruined part of a moment is the whole", inPeriods, certain, values{"ruin_prob": 1, "dividends_mean": 3.6974101, "dividends_moment_1_ruined": 3.1682421, "power": 3.1682421}},
		{"could ever be paid, which is 5", inContinuousTime, "", values{"dividends_mean": 18.8263265}},
	} {
		if err := check(t, c.scenario, c.note, c.values); err == nil || !strings.Contains(err.Error(), c.law) {
			t.Errorf("%v: got %v, want the law with %q", c.values, err, c.law)
		}
	}
}

func TestValuesWithinTheirAccuracyPass(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		scenario model.Scenario
		values   values
	}{
		{inPeriods, values{"ruin_prob": 0, "ruin_time_mean": math.NaN(), "deficit_at_ruin": 0, "own": -3}},
		{inPeriods, values{"dividends_mean": 5 + 4e-9, "dividends_sd": 0, "dividends_moment_2": 25 - 2e-8}},
		{inPeriods, values{"ruin_prob": 1, "dividends_moment_1_survived": 1e-17, "dividends_mean": 3, "power": 3}},
		{inPeriods, values{"ruin_prob": 0, "dividends_moment_1_ruined": 1e-300, "dividends_moment_2_ruined": 0}},
		{with(inPeriods, func(s *model.Scenario) { s.Discount = 1 }), values{"dividends_mean": inf, "dividends_sd": inf, "dividends_moment_2": inf, "power": 7}},
		{with(inPeriods, func(s *model.Scenario) { s.Cap = 45 }), values{"dividends_mean": 20}},
		{with(inPeriods, func(s *model.Scenario) { s.AutoUnit = true }), values{"dividends_mean": 5.0004, "part": 1.00009}},
		{with(inContinuousTime, func(s *model.Scenario) { s.Horizon = 10 }), values{"ruin_prob": -9e-7, "dividends_moment_1_ruined": 9e-7}},
	} {
		if err := check(t, c.scenario, "", c.values); err != nil {
			t.Error(err)
		}
	}
}

// The law on certain ruin reads the note, so each engine must word it in the same way.
func TestEachEngineNotesCertainRuin(t *testing.T) {
	for engine, s := range map[model.Engine]model.Scenario{
		new(discrete.Engine):   inPeriods,
		new(discrete.Engine):   with(inPeriods, func(s *model.Scenario) { s.AutoUnit = true }),
		new(continuous.Engine): with(inContinuousTime, func(s *model.Scenario) { s.Strategy = model.Barrier }),
	} {
		r := engine.Solve(t.Context(), []model.Scenario{s}, []model.Measure{model.DividendsMoment{Order: 1, Paths: model.Ruined}})[0]
		if !strings.Contains(r.Note, laws.CertainRuin) {
			t.Errorf("got %+v", r)
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	p, err := problem.New(&inPeriods)
	if err != nil {
		b.Fatal(err)
	}
	checker := laws.New([]model.Measure{model.RuinProb, model.DividendsMean, model.DividendsSD})
	r := model.Result{Values: []float64{0.3, 3, 1}}
	b.ReportAllocs()
	for b.Loop() {
		checker.Check(p, &r)
	}
	if r.Err != nil {
		b.Fatal(r.Err)
	}
}
