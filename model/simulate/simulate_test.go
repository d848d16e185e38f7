package simulate_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"sync"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/simulate"
)

func ExampleRun() {
	// The Cramér-Lundberg model with exponential claims, where ruin is exp(-1/2) / 2.
	s := model.Scenario{
		Time: model.Continuous, Surplus: 1, Premium: 2, Horizon: 50,
		ClaimSize: dist.Exponential(1), ClaimWait: dist.Exponential(1),
	}
	estimates, err := simulate.Run(context.Background(), s, []model.Measure{model.RuinProb}, simulate.Options{Paths: 20_000})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.3f lies between %.2f and %.2f\n", math.Exp(-0.5)/2, estimates[0].Low, estimates[0].High)
	// Output: 0.303 lies between 0.30 and 0.32
}

type values = map[model.Measure]float64

// with returns a scenario with some keys changed, given as pairs of a path and a value.
func with(t *testing.T, s model.Scenario, pairs ...any) model.Scenario {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if err := s.Set(pairs[i].(string), pairs[i+1]); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// check asks that each true value lie in its interval, and that this be narrow.
func check(t *testing.T, name string, s model.Scenario, want values) {
	t.Helper()
	var measures []model.Measure
	for m := range want {
		measures = append(measures, m)
	}
	estimates, err := simulate.Run(t.Context(), s, measures, simulate.Options{Paths: 20_000, Risk: 1e-4})
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	for i, m := range measures {
		e := estimates[i]
		if !(e.Low <= want[m] && want[m] <= e.High && e.High-e.Low <= 0.25*want[m]) {
			t.Errorf("%s: %s is %v, but the paths give %+v", name, m.Name(), want[m], e)
		}
	}
}

// walk goes up by 1 with chance 3/4, and otherwise down by 1.
var walk = model.Scenario{Surplus: 0, Premium: 1, Horizon: 100, ClaimSize: dist.Constant(2), ClaimWait: dist.Geometric(0.25)}

func TestDiscreteArrivals(t *testing.T) {
	// The gambler's ruin is (p/q)^(u+1), and its mean duration given ruin (u+1) / (q-p).
	want := values{
		model.RuinProb: 1.0 / 3, model.DeficitAtRuin: 1.0 / 3, model.SurplusBeforeRuin: 1.0 / 3, model.RuinTimeMean: 2,
		&model.GerberShiu{Column: "transform", Discount: 0.9}: (1 - math.Sqrt(1-0.75*0.81)) / (1.5 * 0.9),
	}
	check(t, "renewal", walk, want)
	check(t, "count", with(t, walk, "claim_count", dist.Binomial(1, 0.25)), want)
	check(t, "count, without a lattice", with(t, walk, "claim_count", dist.Binomial(1, 0.25), "unit", "auto"), want)

	// Ruin comes with the first claim, so T is the first wait.
	first := with(t, walk, "claim_size", 1000, "claim_wait", dist.Uniform(1, 5))
	check(t, "ordinary", first, values{
		model.RuinTimeMean: 3, model.RuinTimeQuantile{Percent: 50}: 3, model.RuinTimeQuantile{Percent: 50, TailMean: true}: 4.2,
	})
	check(t, "stationary", with(t, first, "first_wait", "stationary"), values{model.RuinTimeMean: 35.0 / 15})
	check(t, "delayed", with(t, first, "first_wait", 7), values{model.RuinTimeMean: 7, &model.GerberShiu{Column: "start", BeforePower: 1, PeriodStart: true}: 6})

	// Phase 1 lasts 2 periods on average, and then phase 2 lasts 4, up to the claim.
	markovian := model.Scenario{
		Premiums: []float64{1, 3}, Horizon: 200, ClaimSizes: [][]dist.Law{{dist.Constant(1)}, {dist.Constant(1000)}},
		Arrivals: model.Arrivals{NoClaim: [][]float64{{0.5, 0.5}, {0, 0.75}}, Claim: [][]float64{{0, 0}, {0.25, 0}}, Start: []float64{1, 0}},
	}
	check(t, "MAP", markovian, values{model.RuinTimeMean: 6, model.SurplusBeforeRuin: 14})
	markovian.Arrivals.Start = nil // phase 1 then has the chance 1/3
	check(t, "stationary MAP", markovian, values{model.RuinTimeMean: 4 + 2.0/3})
}

func TestManyClaimsInAPeriod(t *testing.T) {
	// With one period and a barrier at 0, the dividend is the premium less the claims.
	s := model.Scenario{
		AutoUnit: true, Premium: 1300, Horizon: 1, Strategy: model.Barrier,
		ClaimCount: dist.Poisson(1000), ClaimSize: dist.Exponential(1),
	}
	check(t, "compound Poisson", s, values{model.DividendsMean: 300, model.DividendsSD: math.Sqrt(2000)})
}

// Each path is the same: the surplus gains 2 a period, and loses 5 in periods 4 and 8.
func TestDiscreteStrategies(t *testing.T) {
	base := model.Scenario{Surplus: 2, Premium: 2, Horizon: 8, ClaimSize: dist.Constant(5), ClaimWait: dist.Constant(4), Threshold: 4, Discount: 0.5}
	counter := with(t, base, "strategy", "counter", "h", 2)
	fund := with(t, base, "strategy", "fund", "dividend", 1, "deposit", 1, "invest_above", 4)
	for _, c := range []struct {
		name string
		s    model.Scenario
		paid map[int]float64 // by time: period t runs from t - 1 to t
	}{
		{"none", base, nil},
		{"cap", with(t, base, "cap", 6), map[int]float64{3: 2, 6: 1, 7: 2}},
		{"barrier", with(t, base, "strategy", "barrier"), map[int]float64{2: 2, 3: 2, 6: 1, 7: 2}},
		{"threshold", with(t, base, "strategy", "threshold", "dividend", 1), map[int]float64{1: 1, 2: 1, 3: 1, 5: 1, 6: 1, 7: 1}},
		{
			"layers", with(t, base, "strategy", "layers", "thresholds", []any{3, 5}, "dividends", []any{0, 1, 2}),
			map[int]float64{1: 1, 2: 2, 3: 2, 6: 1, 7: 2},
		},
		{"counter", counter, map[int]float64{3: 4, 8: 5}},
		{"counter, claim first", with(t, counter, "claim_first", 1), map[int]float64{3: 4}},
		{"counter, limited", with(t, counter, "dividend", 1, "above", "consecutive"), map[int]float64{3: 1, 4: 1, 7: 1, 8: 1}},
		{"fund", fund, map[int]float64{1: 1, 2: 1, 3: 1, 6: 1, 7: 1}},
		{"fund, topping up", with(t, fund, "min_surplus", 4), map[int]float64{1: 1, 2: 1, 3: 1, 5: 1, 6: 1, 7: 1}},
	} {
		want := 0.0
		for time, amount := range c.paid {
			want += amount * math.Pow(0.5, float64(time))
		}
		got, err := simulate.Run(t.Context(), c.s, []model.Measure{model.DividendsMean}, simulate.Options{Paths: 2})
		if err != nil || got[0].Value != want {
			t.Errorf("%s: got %+v, %v; want %v", c.name, got, err, want)
		}
	}
}

// classical is the Cramér-Lundberg model with claims of mean 1 at the rate 1.
var classical = model.Scenario{Time: model.Continuous, Surplus: 1, Premium: 2, Horizon: 50, ClaimSize: dist.Exponential(1), ClaimWait: dist.Exponential(1)}

func TestContinuousArrivals(t *testing.T) {
	ruin := math.Exp(-0.5) / 2
	want := values{model.RuinProb: ruin, model.DeficitAtRuin: ruin}
	check(t, "Poisson", classical, want)
	markovian := classical
	markovian.ClaimWait = dist.Law{}
	markovian.Arrivals = model.Arrivals{NoClaim: [][]float64{{-3, 2}, {1, -2}}, Claim: [][]float64{{0.5, 0.5}, {0, 1}}}
	check(t, "a MAP with the rate 1 in each phase", markovian, want)

	// Under renewal arrivals ruin is (1 - R) exp(-R u), where the adjustment coefficient
	// R solves (2 / (2 + 2R))² = 1 - R.
	erlang := with(t, classical, "claim_wait", dist.Erlang(2, 2))
	r := (math.Sqrt(5) - 1) / 2
	check(t, "Erlang", erlang, values{model.RuinProb: (1 - r) * math.Exp(-r)})
	first := with(t, erlang, "claim_size", dist.Exponential(1e-7)) // T is the first wait
	check(t, "stationary", with(t, first, "first_wait", "stationary"), values{model.RuinTimeMean: 0.75})
	check(t, "delayed", with(t, first, "first_wait", dist.Exponential(0.5)), values{model.RuinTimeMean: 2})

	// With no capital or premium, the first year with a claim ends in ruin. The first
	// year has one with chance 1/2, and a later one with chance 1/4. Each lasts Exp(1).
	portfolio := model.Scenario{
		Time: model.Continuous, Horizon: 200, ClaimSize: dist.Exponential(1),
		Portfolio: model.Portfolio{MaxContracts: 1, Contracts: 1, ArrivalRate: 1, ClaimRate: 1},
	}
	check(t, "portfolio", portfolio, values{model.RuinTimeMean: 1 + 0.5*4})
}

func TestContinuousStrategies(t *testing.T) {
	// Under a barrier b the mean is h(u) / h'(b), where h(x) = (1+r) exp(rx) - (1+s) exp(sx)
	// and r and s solve Lundberg's equation, here 2x² + 0.8x - 0.2 = 0.
	r, s := (-0.8+math.Sqrt(2.24))/4, (-0.8-math.Sqrt(2.24))/4
	want := values{model.DividendsMean: ((1+r)*math.Exp(r) - (1+s)*math.Exp(s)) / (r*(1+r)*math.Exp(3*r) - s*(1+s)*math.Exp(3*s))}
	discounted := with(t, classical, "force_of_interest", 0.2)
	check(t, "barrier", with(t, discounted, "strategy", "barrier", "threshold", 3), want)
	check(t, "cap", with(t, discounted, "cap", 3), want)
	check(t, "a threshold that pays the whole premium", with(t, discounted, "strategy", "threshold", "threshold", 3, "dividend", 2), want)

	// Without claims the surplus goes from 1 to 3 by time 1, and to 4 by time 2.
	layers := with(t, classical, "claim_wait", dist.Exponential(1e-9), "horizon", 5, "strategy", "layers", "thresholds", []any{3, 4}, "dividends", []any{0, 1, 1.5})
	check(t, "layers", layers, values{model.DividendsMean: 1 + 3*1.5})
}

func TestOnlyTheSeedDecides(t *testing.T) {
	run := func(seed uint64) []simulate.Estimate {
		estimates, err := simulate.Run(t.Context(), walk, []model.Measure{model.RuinProb, model.RuinTimeMean}, simulate.Options{Paths: 2000, Seed: seed})
		if err != nil {
			t.Error(err)
		}
		return estimates
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := run(1)
	if reflect.DeepEqual(want, run(2)) {
		t.Error("two seeds give the same paths")
	}
	runtime.GOMAXPROCS(4)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			if got := run(1); !reflect.DeepEqual(got, want) {
				t.Errorf("got %v on four cores, and %v on one", got, want)
			}
		})
	}
	group.Wait()
}

// Each kind of interval may miss at most as often as its risk says, give or take three
// standard errors. It must also miss sometimes, or it would be too wide to be of use.
func TestCoverage(t *testing.T) {
	const runs, risk = 500, 0.2
	// T is exponential with mean 1, and the dividends are the premiums up to T.
	s := with(t, classical, "surplus", 0, "premium", 1, "claim_size", dist.Exponential(1e-7), "strategy", "barrier", "threshold", 0)
	short := with(t, s, "horizon", 0.5)
	for _, c := range []struct {
		s    model.Scenario
		m    model.Measure
		want float64
	}{
		{short, model.RuinProb, 1 - math.Exp(-0.5)},
		{s, model.DividendsMean, 1},
		{s, model.DividendsSD, 1},
		{s, model.RuinTimeQuantile{Percent: 75}, math.Log(4)},
		{s, model.RuinTimeQuantile{Percent: 75, TailMean: true}, math.Log(4) + 1},
	} {
		misses := 0.0
		for seed := range uint64(runs) {
			estimates, err := simulate.Run(t.Context(), c.s, []model.Measure{c.m}, simulate.Options{Paths: 1000, Seed: seed, Risk: risk})
			if err != nil {
				t.Fatal(err)
			}
			if e := estimates[0]; !(e.Low <= c.want && c.want <= e.High) {
				misses++
			}
		}
		t.Logf("%s: %v misses in %d", c.m.Name(), misses, runs)
		if misses > runs*risk+3*math.Sqrt(runs*risk*(1-risk)) || misses < runs*risk/10 {
			t.Errorf("%s: %v of %d intervals miss, at a risk of %v", c.m.Name(), misses, runs, risk)
		}
	}
}

func TestDoubtfulMeansHaveNoInterval(t *testing.T) {
	for want, s := range map[string]model.Scenario{
		"too few paths add to it": with(t, walk, "surplus", 3),
		"its tail is too heavy":   with(t, walk, "claim_size", dist.Pareto(0.7, 2).Round(dist.Up)),
	} {
		got, err := simulate.Run(t.Context(), s, []model.Measure{model.DeficitAtRuin}, simulate.Options{Paths: 2000})
		if err != nil || got[0].Doubt != want || !math.IsNaN(got[0].Low) || !math.IsNaN(got[0].High) {
			t.Errorf("got %+v, %v; want %s", got, err, want)
		}
	}
}

type foreignMeasure struct{}

func (foreignMeasure) Name() string    { return "foreign" }
func (foreignMeasure) Validate() error { return nil }

func TestRefusals(t *testing.T) {
	portfolio := model.Scenario{
		Time: model.Continuous, Horizon: 1, ClaimSize: dist.Exponential(1), Portfolio: model.Portfolio{MaxContracts: 1, ArrivalRate: 1, ClaimRate: 1},
	}
	unknown := walk
	unknown.Strategy = "bands"
	for _, c := range []struct {
		s   model.Scenario
		m   model.Measure
		key string
	}{
		{with(t, walk, "horizon", math.Inf(1)), model.RuinProb, "horizon"},
		{unknown, model.RuinProb, "strategy"},
		{with(t, classical, "strategy", "counter"), model.RuinProb, "strategy"},
		{walk, nil, "measures"},
		{walk, model.Statistic("ruin"), "measures"},
		{walk, foreignMeasure{}, "measures"},
		{classical, &model.GerberShiu{Column: "start", BeforePower: 1, PeriodStart: true}, "measures"},
		{portfolio, model.SurplusBeforeRuin, "measures"},
	} {
		got, err := simulate.Run(t.Context(), c.s, []model.Measure{c.m}, simulate.Options{})
		if fault, ok := errors.AsType[model.KeyError](err); !ok || fault.FaultyKey() != c.key || got != nil {
			t.Errorf("%v: got %v, %v; want a fault in %s", c.m, got, err, c.key)
		}
	}
	for _, options := range []simulate.Options{{Paths: 1}, {Paths: simulate.MaxPaths + 1}, {Risk: 1}, {Risk: math.NaN()}} {
		if _, err := simulate.Run(t.Context(), walk, nil, options); err == nil {
			t.Errorf("%+v is accepted", options)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := simulate.Run(ctx, walk, nil, simulate.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
