package discrete_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

// likePlain checks a scenario against an engine without the fast paths, and returns the plain values. It also
// checks that using more cores changes no bit of the result.
func likePlain(t *testing.T, fast, plain *discrete.Engine, s model.Scenario, measures []model.Measure) []float64 {
	t.Helper()
	got, want := solve(t, fast, s, measures...), solve(t, plain, s, measures...)
	ctx, _ := budget.WithCores(t.Context(), 3)
	shared := result(ctx, fast, s, measures...).Values
	for i := range got {
		if !near(got[i], want[i], 1e-10) || !near(got[i], shared[i], 0) {
			t.Fatalf("%s = %v, or %v on more cores; want %v\n%+v", measures[i].Name(), got[i], shared[i], want[i], s)
		}
	}
	return want
}

func TestFusedSumsAndRecurrencesAgreeWithThePlainPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 1))
	fast, plain := new(discrete.Engine), discrete.Plain()
	chain := dist.PhaseType([]float64{0.6, 0.4}, [][]float64{{0.9, 0.05}, {0.1, 0.7}})
	passage := dist.PhaseType([]float64{0.7, 0.3}, [][]float64{{-0.3, 0.1}, {0.05, -0.08}}).Round(dist.Up)
	fused, recurred := 0, 0
	for i := range 150 {
		s := randomSmall(rng).orSchedule(rng).scenario(1)
		for i%4 == 0 && s.Strategy != model.Counter { // which has the most bands
			s = randomSmall(rng).scenario(1)
		}
		if s.Strategy == model.Fund || s.ClaimSizes != nil {
			continue
		}
		s.Horizon, s.Surplus, s.Threshold, s.Premium, s.Cap = 12, 9*s.Surplus, 11*s.Threshold, s.Premium+pick(rng, 0.0, 12), 11*s.Cap+99*min(s.Cap, 1)
		size := pick(rng, dist.Geometric(0.1), chain, dist.Exponential(0.07).Round(dist.Up), dist.Erlang(3, 0.2).Round(dist.Up), passage, dist.Pareto(6, 40).Round(dist.Up),
			dist.Mixture([]dist.Law{dist.Exponential(0.2).Round(dist.Down).Positive(), dist.Geometric(0.05)}, []float64{0.7, 0.3}),
			dist.Mixture([]dist.Law{dist.Exponential(0.3).Round(dist.Up), dist.Values([]float64{0, 1, 2.5, 90.2}, []float64{0.1, 0.2, 0.3, 0.4}).Round(dist.Up)}, []float64{0.8, 0.2}),
			dist.Mixture([]dist.Law{dist.Constant(600), dist.Geometric(0.3)}, []float64{0.01, 0.99}))
		s.ClaimSize = size.Round(pick(rng, dist.Up, dist.Down, dist.Nearest, dist.Mean))
		if testing.Short() && size.String() == passage.String() { // its tails take seconds to tabulate
			continue
		}
		if likePlain(t, fast, plain, s, slices.Concat(allMeasures, furtherMeasures(1)[:4])); fast.Took().Fused {
			fused++
		}
		if fast.Took().Recurrence {
			recurred++
		}
	}
	if fused < 50 || recurred < 15 {
		t.Errorf("only %d models were fused, and %d used a recurrence", fused, recurred)
	}
}

func TestAWaitWithASpanAgreesWithThePlainPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 9))
	fast, plain := new(discrete.Engine), discrete.Plain()
	const models = 500
	narrowed := 0
	for range models {
		base := randomSmall(rng).scenario(1)
		if base.ClaimWait.IsZero() || base.Strategy == model.Fund {
			continue
		}
		base.ClaimWait = pick(rng, dist.Constant(2), dist.Constant(6), dist.Constant(12), dist.Values([]float64{4, 8, 20}, []float64{0.5, 0.3, 0.2}))
		base.ClaimSize = pick(rng, dist.Pareto(4, 30).Round(dist.Up), dist.Geometric(0.1), dist.Uniform(0, 25))
		var group []model.Scenario
		for range 1 + rng.IntN(3) {
			s := base
			s.Surplus, s.Horizon = float64(rng.IntN(20)), float64(1+rng.IntN(40))
			s.FirstWait = pick(rng, model.FirstWait{}, model.FirstWait{}, model.FirstWait{Law: dist.Constant(3)}, model.FirstWait{Law: dist.Uniform(4, 5)})
			group = append(group, s)
		}
		measures := pick(rng, allMeasures, furtherMeasures(1)[:4])
		for i, got := range fast.Solve(t.Context(), group, measures) {
			want := solve(t, plain, group[i], measures...)
			if !slices.EqualFunc(got.Values, want, func(a, b float64) bool { return near(a, b, 1e-10) }) {
				t.Fatalf("got %+v, want %v\n%+v", got, want, group[i])
			}
		}
		if fast.Took().SpanOfWait {
			narrowed++
		}
	}
	if narrowed < models/5 {
		t.Errorf("only %d models left phases out", narrowed)
	}
}

func TestThePassFromClaimToClaimAgreesWithThePlainPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 6))
	fast, plain := discrete.Counting(false), discrete.Plain()
	all := []model.Measure{
		model.RuinProb, model.DividendsMean, model.DividendsSD, model.DeficitAtRuin, model.DividendsMoment{Order: 3},
		model.DividendsMoment{Order: 2, Paths: model.Ruined}, &model.GerberShiu{Discount: 0.9, BeforePower: 1, DividendsPower: 1},
	}
	const models, starts = 400, 4
	for range models {
		base := model.Scenario{
			Premium: float64(1 + rng.IntN(9)), Discount: pick(rng, 1, 0.9), Strategy: model.Counter, Threshold: float64(rng.IntN(1 + rng.IntN(70))),
			H: 1 + rng.IntN(7), Above: model.Cyclic, Below: model.Reset, ClaimFirst: pick(rng, 0, 0.3, 1),
			ClaimWait: pick(rng, dist.Constant(1), dist.Constant(5), dist.Uniform(1, 2), dist.Uniform(1, 10), dist.Uniform(3, 20)),
			ClaimSize: pick(rng, dist.Pareto(4, 30).Round(dist.Up), dist.Pareto(0.8, 3).Round(dist.Up), dist.Binomial(12, 0.5), dist.Constant(7), dist.Geometric(0.2)),
		}
		measures := all[rng.IntN(4):][:1+rng.IntN(4)]
		var group []model.Scenario
		for range starts {
			s := base
			s.Surplus, s.Horizon = float64(rng.IntN(80)), float64(1+rng.IntN(30))
			s.FirstWait = pick(rng, model.FirstWait{}, model.FirstWait{Stationary: true}, model.FirstWait{Law: dist.Geometric(0.1)})
			group = append(group, s)
		}
		for i, got := range fast.Solve(t.Context(), group, measures) {
			alone, want := result(t.Context(), fast, group[i], measures...), solve(t, plain, group[i], measures...)
			for m := range measures {
				if !near(got.Values[m], want[m], 1e-10) || !near(got.Values[m], alone.Values[m], 0) {
					t.Fatalf("%s = %v, or %v alone; want %v\n%+v", measures[m].Name(), got.Values[m], alone.Values[m], want[m], group[i])
				}
			}
		}
	}
	if answered := fast.Answered(discrete.ClaimToClaim); answered < models*starts {
		t.Errorf("it answered only %d scenarios", answered)
	}
}

func TestTransformsKeepSmallProbabilities(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 2))
	fast, plain := new(discrete.Engine), discrete.Plain()
	measures := []model.Measure{model.RuinProb, model.DividendsMean, model.DividendsMoment{Order: 2}, model.RuinTimeMean}
	least, most := 1.0, 0.0
	for i := range 6 {
		s := model.Scenario{
			Surplus: []float64{0, 22000}[i%2], Premium: 3500, Horizon: 5, Discount: 0.99, ClaimWait: pick(rng, dist.Constant(1), dist.Uniform(1, 2)),
			ClaimSize: pick(rng, dist.Lognormal(7, 0.4).Round(dist.Up), dist.Lognormal(7, 1).Round(dist.Up).Limit(1e5), dist.Weibull(1.2, 1000).Round(dist.Up)),
			Strategy:  pick(rng, model.Threshold, model.Counter), Threshold: 9000, H: 2, Dividend: dist.Constant(500), ClaimFirst: 1,
		}
		want := likePlain(t, fast, plain, s, measures)
		least, most = min(least, want[0]), max(most, want[0])
		if i == 0 && !fast.Took().Fourier {
			t.Error("no transform was used")
		}
	}
	if least > 1e-10 || most < 1e-3 {
		t.Errorf("ruin went only from %v to %v", least, most)
	}
}

func TestNearlyCertainDividendsOnManyLevelsAgreeWithThePlainPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 10))
	fast, plain := new(discrete.Engine), discrete.Plain()
	least, transformed := 1.0, 0
	for _, size := range []dist.Law{
		dist.Pareto(9, 200).Round(dist.Up), dist.Pareto(5, 40).Round(dist.Up), dist.Lognormal(2, 1).Round(dist.Up), dist.Lognormal(2, 0.7).Round(dist.Up), dist.Exponential(0.05).Round(dist.Up), dist.Gamma(0.5, 0.02).Round(dist.Up),
	} {
		for _, strategy := range []model.Strategy{model.Threshold, model.Counter} {
			s := model.Scenario{
				Surplus: pick(rng, 1500.0, 3000), Premium: 150, Horizon: 25, Discount: pick(rng, 1, 0.97), ClaimWait: pick(rng, dist.Constant(1), dist.Uniform(1, 2)),
				ClaimSize: size, Strategy: strategy, Threshold: 1400, H: 2, Dividend: dist.Constant(20), ClaimFirst: 0.5,
			}
			want := likePlain(t, fast, plain, s, []model.Measure{model.DividendsMean, model.DividendsSD})
			if !fast.Took().Centred {
				t.Errorf("%v under %v took another path to %v", size, strategy, want)
			}
			if least = min(least, want[1]/want[0]); fast.Took().Fourier {
				transformed++
			}
		}
	}
	if least > 1e-7 || transformed == 0 {
		t.Errorf("the least deviation was %v of its mean, and %d models were transformed", least, transformed)
	}
}

func TestNoisyBlocksAreSummedAgain(t *testing.T) {
	t.Parallel()
	fast := new(discrete.Engine)
	size := dist.Mixture([]dist.Law{dist.Weibull(3, 300).Round(dist.Up), dist.Weibull(1.3, 9000).Round(dist.Up)}, []float64{1 - 1e-12, 1e-12}) // so ruin falls steeply at first
	s := model.Scenario{Surplus: 3000, Premium: 400, Horizon: 20, ClaimWait: dist.Constant(1), ClaimSize: size}
	ruin := likePlain(t, fast, discrete.Plain(), s, []model.Measure{model.RuinProb})[0]
	if took := fast.Took(); ruin > 1e-9 || !took.Fourier || !took.Resummed {
		t.Errorf("ruin is %v, by %+v", ruin, took)
	}
}

func TestCeilingsAndCapsOnManyLevelsAgreeWithThePlainPath(t *testing.T) {
	t.Parallel()
	count := model.Scenario{Surplus: 300, Premium: 130, Horizon: 120, Discount: 0.99, ClaimCount: dist.Poisson(20), ClaimSize: dist.Pareto(3, 11).Round(dist.Up)}
	paying := count
	paying.Strategy, paying.Threshold, paying.Dividend = model.Threshold, 500, dist.Uniform(3, 5)
	waiting := model.Scenario{
		Surplus: 30, Premium: 4, Horizon: 300, Discount: 0.99, ClaimWait: dist.Poisson(5).Positive(), FirstWait: model.FirstWait{Stationary: true},
		ClaimSize: dist.Pareto(3, 30).Round(dist.Up), Strategy: model.Barrier, Threshold: 200,
	}
	safe := paying // too safe for a ceiling to be shown harmless
	safe.ClaimSize, safe.Surplus, safe.Horizon = dist.Binomial(12, 0.5), 1500, 40
	light := model.Scenario{Surplus: 900, Premium: 500, Horizon: 150, ClaimWait: dist.Constant(1), ClaimSize: dist.Weibull(1.2, 160).Round(dist.Up).Limit(2500)}
	for i, c := range []struct {
		scenario model.Scenario
		method   string
	}{{count, discrete.UnderCeiling}, {paying, discrete.UnderCeiling}, {waiting, discrete.UnderCeiling}, {safe, discrete.Methods[0]}, {light, discrete.UnderCap}} {
		fast := discrete.Counting(true)
		likePlain(t, fast, discrete.Plain(), c.scenario, []model.Measure{model.RuinProb, model.DividendsMean, model.DividendsSD, model.DeficitAtRuin})
		if fast.Answered(c.method) == 0 || c.method == discrete.UnderCap && !fast.Took().Fourier {
			t.Errorf("model %d was not solved by the %s, with %+v", i, c.method, fast.Took())
		}
	}
}

func TestASinkingSurplusAgreesWithThePlainPath(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 3))
	fast, plain := new(discrete.Engine), discrete.Plain()
	for range 6 {
		s := model.Scenario{
			Surplus: pick(rng, 5.0, 300), Premium: 2, Horizon: 2000, Discount: pick(rng, 1, 0.999), ClaimWait: dist.Geometric(0.3), ClaimSize: dist.Binomial(8, 0.4),
			Strategy: model.Counter, Threshold: 20, H: 1 + rng.IntN(3), Above: model.Consecutive, Dividend: dist.Binomial(4, pick(rng, 0.27, 0.6)),
		}
		likePlain(t, fast, plain, s, allMeasures)
	}
}

func TestHeavyTailsKeepSmallProbabilities(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 4))
	least := 1.0
	for _, size := range []dist.Law{dist.Pareto(4, 30).Round(dist.Up), dist.Pareto(1.5, 300).Round(dist.Up), dist.Pareto(5, 20).Round(dist.Up), dist.Lognormal(4, 1.5).Round(dist.Up), dist.Weibull(0.3, 10).Round(dist.Up), dist.Pareto(2, 3000).Round(dist.Up)} {
		s := model.Scenario{
			Surplus: pick(rng, 1500.0, 6000), Premium: 333, Horizon: 9, Discount: 0.99, ClaimWait: dist.Uniform(1, 2),
			ClaimSize: size.Round(pick(rng, dist.Up, dist.Down, dist.Nearest, dist.Mean)),
			Strategy:  pick(rng, model.Threshold, model.Counter), Threshold: pick(rng, 70.0, 1900), H: 2, Dividend: dist.Constant(50), ClaimFirst: 0.5,
		}
		fast := new(discrete.Engine)
		want := likePlain(t, fast, discrete.Plain(), s, []model.Measure{model.RuinProb, model.DividendsMean, model.SurplusBeforeRuin, model.DeficitAtRuin})
		least = min(least, want[0])
		if !fast.Took().Fourier {
			t.Errorf("%v took another path", s.ClaimSize)
		}
	}
	if least > 1e-9 {
		t.Errorf("the least ruin was %v", least)
	}
}

// The forward pass and the linear system share work between fewer scenarios than a backward pass does. A shared
// result must agree with a lone one, though not to the last bit.
func TestOtherMethodsShareWork(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 5))
	penalties := []model.Measure{model.RuinProb, model.DeficitAtRuin, model.SurplusBeforeRuin, model.RuinTimeMean, &model.GerberShiu{PeriodStart: true, BeforePower: 1}}
	fast, plain := new(discrete.Engine), discrete.Plain()
	for i := range 150 {
		base, measures := randomSmall(rng).scenario(1), penalties
		var group []model.Scenario
		for range 4 {
			s := base
			s.Horizon = float64(1 + rng.IntN(12))
			if i%2 == 0 && s.Strategy != model.Fund && s.ClaimSizes == nil {
				s.Horizon, s.Discount, s.Surplus, s.Counter, measures = math.Inf(1), 0.9, float64(rng.IntN(30)), 1+rng.IntN(s.H), allMeasures
			}
			group = append(group, s)
			if fast.PassKey(s) != fast.PassKey(group[0]) {
				t.Fatalf("the work is not shared: %+v", s)
			}
		}
		for j, got := range fast.Solve(t.Context(), group, measures) {
			want := result(t.Context(), plain, group[j], measures...)
			if got.Status() != want.Status() || !slices.EqualFunc(got.Values, want.Values, func(a, b float64) bool { return near(a, b, 1e-9) }) {
				t.Fatalf("%+v together, and %+v alone\n%+v", got, want, group[j])
			}
		}
	}
}

func TestAFittedSumOfClaimsAgreesWithThePlainPath(t *testing.T) {
	t.Parallel()
	s := model.Scenario{Surplus: 30000, Premium: 4000, Horizon: 2, ClaimCount: dist.Binomial(3, 0.7), ClaimSize: dist.Lognormal(8, 0.8).Round(dist.Up)}
	likePlain(t, new(discrete.Engine), discrete.Plain(), s, []model.Measure{model.RuinProb, model.DeficitAtRuin})
}
