package discrete_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

func result(ctx context.Context, e *discrete.Engine, s model.Scenario, measures ...model.Measure) model.Result {
	return e.Solve(ctx, []model.Scenario{s}, measures)[0]
}

func solve(t *testing.T, e *discrete.Engine, s model.Scenario, measures ...model.Measure) []float64 {
	t.Helper()
	r := result(t.Context(), e, s, measures...)
	if r.Err != nil {
		t.Fatalf("%v\n%+v", r.Err, s)
	}
	return r.Values
}

func near(got, want, relative float64) bool {
	return got == want || math.IsNaN(got) && math.IsNaN(want) || math.Abs(got-want) <= relative*min(math.Abs(got), math.Abs(want))
}

func ExampleEngine() {
	insurer := model.Scenario{
		Surplus: 40, Premium: 5, Horizon: 100, Discount: 0.98,
		ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10),
		Strategy: model.Counter, Threshold: 83, H: 3, ClaimFirst: 0.5,
	}
	var engine discrete.Engine
	r := engine.Solve(context.Background(), []model.Scenario{insurer}, []model.Measure{model.RuinProb, model.DividendsMean})[0]
	fmt.Printf("%s: ruin %.10f, dividends %.8f\n", r.Status(), r.Values[0], r.Values[1])
	// Output: ok: ruin 0.0994133255, dividends 96.53378648
}

// With premium 1, a claim chance p and geometric sizes of chance g, ultimate
// ruin is r^(u+1) p/g with r = (1-g)/(1-p), and the deficit is geometric too.
func TestCompoundBinomialClosedForm(t *testing.T) {
	const p, g = 0.1, 0.5
	for _, u := range []float64{0, 10, 200} { // down to about 1e-52
		s := model.Scenario{Surplus: u, Premium: 1, Horizon: 1200, ClaimSize: dist.Geometric(g), ClaimWait: dist.Geometric(p)}
		got := solve(t, new(discrete.Engine), s, model.RuinProb, model.DeficitAtRuin)
		if want := p / g * math.Pow((1-g)/(1-p), u+1); !near(got[0], want, 1e-11) || !near(got[1], want/g, 1e-11) {
			t.Errorf("surplus %v: got %v, want %v and %v", u, got, want, want/g)
		}
	}
}

func TestOnePhaseEqualsTheChainOfAGeometricWait(t *testing.T) {
	for _, wait := range []dist.Law{dist.Geometric(0.3), dist.Exponential(0.2).Round(dist.Up)} {
		s := singer()
		s.FirstWait.Stationary, s.ClaimWait = true, wait
		one := solve(t, new(discrete.Engine), s, allMeasures...)
		s.ClaimWait = wait.Limit(1e6)
		for i, chain := range solve(t, new(discrete.Engine), s, allMeasures...) {
			if !near(one[i], chain, 1e-11) {
				t.Errorf("%v, %s: %v and %v", wait, allMeasures[i].Name(), one[i], chain)
			}
		}
	}
}

// Every period pays 2 unless a rare claim ruins, so D is 2 min(T, m).
func TestNearlyCertainDividendsKeepTheirSD(t *testing.T) {
	const m, rare = 50, 1e-15
	s := model.Scenario{
		Premium: 3, Horizon: m, Strategy: model.Threshold, Dividend: dist.Constant(2), ClaimWait: dist.Constant(1),
		ClaimSize: dist.Values([]float64{0, 1, 1000}, []float64{0.3, 0.7 - rare, rare}),
	}
	variance := 0.0 // to first order in rare
	for period := 1.0; period < m; period++ {
		variance += rare * 4 * (m - period) * (m - period)
	}
	if got := solve(t, new(discrete.Engine), s, model.DividendsSD)[0]; !near(got, math.Sqrt(variance), 1e-9) {
		t.Errorf("got %v, want %v", got, math.Sqrt(variance))
	}
}

func TestAnUnboundedDividendIsNotTruncated(t *testing.T) {
	s := model.Scenario{
		Surplus: 300, Premium: 1, Horizon: 1, ClaimSize: dist.Constant(1), ClaimWait: dist.Constant(2),
		Strategy: model.Counter, Threshold: 1, Dividend: dist.Geometric(0.01),
	}
	if got, want := solve(t, new(discrete.Engine), s, model.DividendsMean)[0], (1-math.Pow(0.99, 300))/0.01; !near(got, want, 1e-12) {
		t.Errorf("E[min(X, 300)] = %v, want %v", got, want)
	}
}

func TestInfiniteDeficitSaysSo(t *testing.T) {
	s := singer()
	s.ClaimSize = dist.Pareto(1, 30).Round(dist.Up)
	r := result(t.Context(), new(discrete.Engine), s, model.DeficitAtRuin, model.RuinProb)
	if r.Status() != model.OK || !math.IsInf(r.Values[0], 1) || r.Values[1] >= 1 || !strings.Contains(r.Note, "deficit_at_ruin is infinite") {
		t.Errorf("got %+v", r)
	}
	s.FirstWait.Law = dist.Constant(101) // no claim can come in time
	if r := result(t.Context(), new(discrete.Engine), s, model.DeficitAtRuin); r.Values[0] != 0 || r.Note != "" {
		t.Errorf("got %+v", r)
	}
}

func TestFaultsBecomeResults(t *testing.T) {
	for _, c := range []struct {
		change  func(*model.Scenario)
		measure model.Measure
		status  model.Status
		text    string
	}{
		{func(s *model.Scenario) { s.Counter = 2 }, model.RuinProb, model.Invalid, "at most h"},
		{func(s *model.Scenario) { s.ClaimWait, s.FirstWait.Stationary = dist.Pareto(1, 3).Round(dist.Up), true }, model.RuinProb, model.Invalid, "no finite mean"},
		{func(s *model.Scenario) { s.Surplus = 1e8 }, model.RuinProb, model.Failed, "of memory"},
		{func(s *model.Scenario) { s.ClaimSize = dist.Geometric(1e-9) }, model.RuinProb, model.Failed, "claim_size: spreads over"},
		{func(s *model.Scenario) { s.Unit, s.Surplus, s.Premium, s.Threshold = 1e20, 0, 1e20, 0 }, model.DividendsMoment{Order: 20}, model.Failed, "too large"},
		{func(*model.Scenario) {}, model.DividendsMoment{Order: 21}, model.Failed, "from 1 to 20"},
	} {
		s := singer()
		c.change(&s)
		r := result(t.Context(), new(discrete.Engine), s, c.measure)
		if r.Status() != c.status || r.Values != nil || !strings.Contains(r.Err.Error(), c.text) {
			t.Errorf("got %+v, want %s with %q", r, c.status, c.text)
		}
	}
}

func TestOneOversizeScenarioSparesItsGroup(t *testing.T) {
	huge := singer()
	huge.Surplus = 1e8
	results := new(discrete.Engine).Solve(t.Context(), []model.Scenario{singer(), huge, singer()}, allMeasures)
	if results[0].Err != nil || results[1].Err == nil || results[2].Err != nil {
		t.Errorf("got %+v", results)
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if r := result(ctx, new(discrete.Engine), singer(), model.RuinProb); !errors.Is(r.Err, context.Canceled) {
		t.Errorf("got %+v", r)
	}
}

// A barrier bounds the surplus, so the engine must not hold the 500,000 levels
// that the premiums alone could reach.
func TestUnreachableLevelsTakeNoRoom(t *testing.T) {
	s := singer()
	s.Strategy, s.Horizon, s.ClaimSize = model.Barrier, 1e5, dist.Constant(1)
	if got := solve(t, &discrete.Engine{MaxMemory: 1e5}, s, model.RuinProb)[0]; got != 0 {
		t.Errorf("ruin_prob = %v", got)
	}
}

func TestMemoryIsWhatSolveAccepts(t *testing.T) {
	s := singer()
	s.Above, s.H, s.Dividend = model.Consecutive, 4, dist.Constant(1)
	cost, err := new(discrete.Engine).Estimate(s, allMeasures)
	need := cost.Bytes
	if err != nil {
		t.Fatal(err)
	}
	solve(t, &discrete.Engine{MaxMemory: need}, s, allMeasures...)
	if r := result(t.Context(), &discrete.Engine{MaxMemory: need - 1}, s, allMeasures...); r.Err == nil {
		t.Errorf("solved in under %v bytes", need)
	}
	s.Horizon, s.Cap = 1e6, 1e8 // past what Estimate follows step by step
	cost, _ = new(discrete.Engine).Estimate(s, allMeasures)
	long := cost.Bytes
	if values := 4e6 * 10 * 7 * 2 * 8; long < values || long > 2*values {
		t.Errorf("%v bytes for %v of values", long, values)
	}
}

func BenchmarkScenario(b *testing.B) {
	consecutive := singer()
	consecutive.Above, consecutive.Dividend = model.Consecutive, dist.Values([]float64{2, 3, 4}, []float64{0.4, 0.2, 0.4})
	for name, s := range map[string]model.Scenario{"cyclic": singer(), "consecutive": consecutive} {
		s.H, s.Below, s.ClaimFirst = 3, model.Countdown, 0.5
		b.Run(name, func(b *testing.B) {
			var engine discrete.Engine
			b.ReportAllocs()
			for b.Loop() {
				runtime.KeepAlive(result(b.Context(), &engine, s,
					model.RuinProb, model.SurplusBeforeRuin, model.DeficitAtRuin, model.DividendsMean, model.DividendsSD))
			}
		})
	}
}
