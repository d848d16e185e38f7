package discrete_test

import (
	"math"
	"strings"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

// agreesWithLongPass compares an infinite horizon with a plain pass over a horizon after which nothing more happens.
func agreesWithLongPass(t *testing.T, s model.Scenario, horizon float64, measures ...model.Measure) {
	t.Helper()
	s.Horizon = horizon
	want := solve(t, discrete.Plain(), s, measures...)
	s.Horizon = forever
	for i, m := range measures { // Each is solved alone, so that no other measure raises the cut for it.
		if r := result(t.Context(), &discrete.Engine{MaxMemory: 2e8}, s, m); r.Err != nil || !near(r.Values[0], want[i], 1e-9) {
			t.Errorf("%s: got %v (%v), want %v", m.Name(), r.Values, r.Err, want[i])
		}
	}
}

func ruinedMoment(order int) model.Measure {
	return model.DividendsMoment{Order: order, Paths: model.Ruined}
}

// fallingInsurer keeps a premium of 4 above its threshold, against mean claims of 4.2.
func fallingInsurer() model.Scenario {
	return model.Scenario{
		Surplus: 40, Premium: 5, Horizon: forever, Discount: 0.8,
		ClaimWait: dist.Geometric(0.2), ClaimSize: dist.Values([]float64{10, 30, 60}, []float64{0.6, 0.3, 0.1}),
		Strategy: model.Threshold, Threshold: 40, Dividend: dist.Constant(1),
	}
}

func TestUnderCertainRuinTheRuinedPartIsTheWhole(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]func(*model.Scenario){
		"one claim can ruin":     func(*model.Scenario) {},
		"ruin takes many claims": func(s *model.Scenario) { s.Surplus, s.Threshold = 200, 200 },
		"no drift":               func(s *model.Scenario) { s.ClaimSize = dist.Values([]float64{10, 30}, []float64{0.5, 0.5}) },
		"a counter": func(s *model.Scenario) {
			s.Strategy, s.H, s.Above, s.ClaimFirst = model.Counter, 3, model.Consecutive, 0.5
		},
		"a fixed wait": func(s *model.Scenario) { s.ClaimWait = dist.Constant(5) },
	} {
		s := fallingInsurer()
		change(&s)
		s.Horizon = 200 // The discount leaves nothing after this.
		want := solve(t, discrete.Plain(), s, model.DividendsMean, model.DividendsMoment{Order: 3})
		s.Horizon = forever
		r := result(t.Context(), new(discrete.Engine), s, ruinedMoment(1), ruinedMoment(3), &model.GerberShiu{DividendsPower: 1},
			model.DividendsMoment{Order: 2, Paths: model.Survived})
		if r.Err != nil || !near(r.Values[0], want[0], 1e-9) || !near(r.Values[1], want[1], 1e-9) || r.Values[2] != r.Values[0] || r.Values[3] != 0 {
			t.Errorf("%s: got %+v, want %v", name, r, want)
		}
	}
	if got := solve(t, new(discrete.Engine), fallingInsurer(), ruinedMoment(1))[0]; !near(got, 3.6974101, 1e-8) {
		t.Errorf("got %v, want 3.6974101", got)
	}
}

// The insurer is seldom ruined after it has reached its threshold, so the cut hardly moves the probability of ruin
// or a penalty from its start. But those rare paths are the only ruined ones with any dividends.
func TestAMomentCarriesTheErrorOfItsLowerMoments(t *testing.T) {
	t.Parallel()
	for name, claims := range map[string]dist.Law{
		"a falling surplus": dist.Values([]float64{0, 9}, []float64{0.5, 0.5}),
		"a rising surplus":  dist.Values([]float64{0, 45}, []float64{0.95, 0.05}),
	} {
		s := model.Scenario{
			Premium: 4, Horizon: forever, Discount: 0.7, ClaimWait: dist.Constant(1), ClaimSize: claims,
			Strategy: model.Threshold, Threshold: 900, Dividend: dist.Constant(1),
		}
		penalty := &model.GerberShiu{Column: "both", Discount: 0.9999, DividendsPower: 1, DeficitPower: 1}
		got := solve(t, new(discrete.Engine), s, penalty)[0]
		s.Cap = 4 * s.Threshold // No cut is made under a cap, and this one is too high to matter.
		if want := solve(t, new(discrete.Engine), s, penalty)[0]; want == 0 || !near(got, want, 1e-9) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

// Every wait takes the states just under the cut past it, which must not make them look like a closed class.
func TestTheCutDoesNotMakeRuinSeemImpossible(t *testing.T) {
	t.Parallel()
	noDrift := model.Scenario{
		Premium: 5, Horizon: forever, Discount: 0.97,
		ClaimWait: dist.Values([]float64{2, 4, 8}, []float64{0.5, 0.25, 0.25}), ClaimSize: dist.Pareto(1.5, 8).Round(dist.Mean),
		Strategy: model.Layers, Thresholds: []float64{27, 69}, Dividends: []dist.Law{dist.Constant(0), dist.Constant(1), dist.Constant(1)},
	}
	if got := solve(t, new(discrete.Engine), noDrift, model.RuinProb)[0]; got != 1 {
		t.Errorf("with no drift, ruin has the probability %v", got)
	}

}

func TestTheCutDoesNotMakeRuinSeemRare(t *testing.T) {
	t.Parallel()
	narrow := dist.Gamma(400, 400.0/24).Round(dist.Mean)
	s := model.Scenario{
		Surplus: 3, Premium: 5, Horizon: forever, Discount: 0.97,
		ClaimWait: dist.Values([]float64{3, 6, 9}, []float64{0.25, 0.5, 0.25}), ClaimSize: narrow,
		Strategy: model.Layers, Thresholds: []float64{60, 101}, Dividends: []dist.Law{dist.Constant(2), dist.Constant(2), dist.Constant(3)},
	}
	if got := solve(t, new(discrete.Engine), s, model.DeficitAtRuin)[0]; !near(got, 6.18731723, 1e-9) {
		t.Errorf("the deficit is %v, want 6.18731723", got)
	}
}

// The states just under the cut must not be given infinite dividends, however seldom the surplus reaches them.
func TestTheCutDoesNotAddToUndiscountedDividends(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Premium: 5, ClaimWait: dist.Uniform(2, 4), ClaimSize: dist.Values([]float64{0, 12}, []float64{0.375, 0.625}),
		Strategy: model.Layers, Thresholds: []float64{40}, Dividends: []dist.Law{dist.Constant(4), dist.Constant(4)},
	}
	agreesWithLongPass(t, s, 1500, model.DividendsMean, model.DividendsSD)

	// The longer wait takes every state past the first cut.
	for _, wait := range []float64{3, 25} {
		s = model.Scenario{
			Surplus: 30, Premium: 3, ClaimWait: dist.Constant(wait), ClaimSize: dist.Values([]float64{0, 4 * wait, 5 * wait}, []float64{0.05, 0.15, 0.8}),
			Strategy: model.Threshold, Threshold: 50, Dividend: dist.Constant(1),
		}
		agreesWithLongPass(t, s, 80*wait, model.DividendsMean, model.RuinTimeMean, model.DeficitAtRuin)
	}
}

// The premium under the threshold covers every claim, so ruin is impossible whatever the drift above it.
func TestRuinCanBeImpossibleWithoutAPositiveDrift(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name     string
		claims   dist.Law
		dividend float64
	}{
		{"a falling surplus", dist.Uniform(0, 4), 3},
		{"no drift", dist.Uniform(0, 4), 2},
		{"a constant surplus", dist.Constant(2), 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := model.Scenario{
				Surplus: 12, Premium: 4, Discount: 0.9, ClaimWait: dist.Constant(1), ClaimSize: c.claims,
				Strategy: model.Threshold, Threshold: 10, Dividend: dist.Constant(c.dividend),
			}
			agreesWithLongPass(t, s, 400, model.RuinProb, model.DeficitAtRuin, model.DividendsMean, ruinedMoment(1),
				model.DividendsMoment{Order: 2, Paths: model.Survived}, &model.GerberShiu{Column: "both", DividendsPower: 1, DeficitPower: 1})
			s.Horizon, s.Discount = forever, 1
			r := result(t.Context(), new(discrete.Engine), s, model.RuinProb, model.DividendsMean, ruinedMoment(1))
			if r.Err != nil || r.Values[0] != 0 || r.Values[1] != forever || r.Values[2] != 0 || strings.Contains(r.Note, "ruin is certain") {
				t.Errorf("without a discount: got %+v", r)
			}
		})
	}
}

// Ruin needs a claim so far out in its tail that its probability is 0 in floating point.
func TestRuinThatIsTooRareStillGivesDiscountedMoments(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Surplus: 900, Premium: 1000, Horizon: forever, Discount: 0.9, ClaimWait: dist.Constant(1), ClaimSize: dist.Exponential(2).Round(dist.Up),
		Strategy: model.Barrier, Threshold: 1000,
	}
	got := solve(t, new(discrete.Engine), s, model.RuinProb, model.DividendsMean, ruinedMoment(1), model.DividendsMoment{Order: 1, Paths: model.Survived})
	if got[0] != 1 || !near(got[2], got[1], 1e-12) || got[3] != 0 {
		t.Errorf("got %v", got)
	}
	if r := result(t.Context(), new(discrete.Engine), s, model.DeficitAtRuin); r.Err == nil || !strings.Contains(r.Err.Error(), "so rare") {
		t.Errorf("got %+v", r)
	}
}

// With no drift above the thresholds and no dividends there, the dividends are finite even without a discount.
func TestAPenaltyOnDividendsNeedsNoDiscountIfTheTopLayerPaysNothing(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Surplus: 3, Premium: 2, Horizon: forever, ClaimWait: dist.Constant(1), ClaimSize: dist.Uniform(0, 4),
		Strategy: model.Layers, Thresholds: []float64{6}, Dividends: []dist.Law{dist.Constant(1), dist.Constant(0)},
	}
	// No deficit exceeds the maximum, so the penalty is the mean.
	got := solve(t, new(discrete.Engine), s, model.DividendsMean, &model.GerberShiu{DividendsPower: 1, DeficitMax: new(10.0)})
	if math.IsInf(got[0], 1) || !near(got[1], got[0], 1e-9) {
		t.Errorf("got %v", got)
	}
}

// The deficit has no finite mean, and dividends are paid before the claims that make it so large.
func TestAnInfinitePenaltyStaysInfiniteWhenItWeighsTheDividends(t *testing.T) {
	t.Parallel()
	s := model.Scenario{
		Surplus: 5, Premium: 3, Horizon: forever, Discount: 0.9, ClaimWait: dist.Geometric(0.2), ClaimSize: dist.Pareto(1.5, 2).Round(dist.Up),
		Strategy: model.Threshold, Threshold: 8, Dividend: dist.Constant(1),
	}
	if got := solve(t, new(discrete.Engine), s, &model.GerberShiu{DividendsPower: 1, DeficitPower: 1})[0]; got != forever {
		t.Errorf("got %v", got)
	}
}

func TestAUsersPenaltyFarAboveTheCutIsNotLeftOut(t *testing.T) {
	t.Parallel()
	s := model.Scenario{Surplus: 30, Premium: 2, ClaimWait: dist.Constant(1), ClaimSize: dist.Values([]float64{1, 2, 1000}, []float64{0.5, 0.5 - 1e-9, 1e-9})}
	agreesWithLongPass(t, s, 2600,
		&model.GerberShiu{Column: "shallow", Discount: 0.9, Penalty: func(_, deficit float64) float64 { return indicator(deficit <= 5) }},
		&model.GerberShiu{Column: "steep", Discount: 0.7, Penalty: func(before, _ float64) float64 { return 1 + 1e60*indicator(before >= 300) }},
		&model.GerberShiu{Column: "high", Discount: 0.9, Penalty: func(before, _ float64) float64 { return 1 + 1e50*indicator(before >= 600) }},
	)
}

// The sum over the deficits must not stop at a light tail that has a rare and large claim behind it.
func TestAUsersPenaltyCountsARareAndLargeClaim(t *testing.T) {
	t.Parallel()
	for _, usual := range []dist.Law{dist.Uniform(1, 8), dist.Geometric(0.5)} {
		s := model.Scenario{Premium: 1, Horizon: 1, ClaimWait: dist.Constant(1), ClaimSize: dist.Mixture([]dist.Law{usual, dist.Constant(5000)}, []float64{1 - 1e-13, 1e-13})}
		got := solve(t, new(discrete.Engine), s, &model.GerberShiu{DeficitPower: 4}, &model.GerberShiu{Penalty: func(_, deficit float64) float64 { return math.Pow(deficit, 4) }})
		if !near(got[1], got[0], 1e-9) {
			t.Errorf("%v: got %v, want %v", usual, got[1], got[0])
		}
	}
}
