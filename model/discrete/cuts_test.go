package discrete_test

import (
	"math"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

// In each of these models two cuts or caps agree with each other and are both wrong. The
// values come from plain passes and from the Pollaczek-Khinchine recursion.
func TestCutsThatAgreeAreNotTrusted(t *testing.T) {
	t.Parallel()
	inf := math.Inf(1)
	catastrophe := dist.Values([]float64{2, 1000}, []float64{0.997, 0.003})
	for _, c := range []struct {
		name     string
		scenario model.Scenario
		measure  model.Measure
		want     float64
	}{
		{
			"a large claim ruins from both",
			model.Scenario{Surplus: 50, Premium: 1, Horizon: inf, ClaimSize: dist.Constant(200), ClaimWait: dist.Geometric(0.004)},
			model.RuinProb, 0.754640015208,
		},
		{
			"a rare catastrophe at a long horizon",
			model.Scenario{Surplus: 50, Premium: 1, Horizon: 2000, ClaimSize: catastrophe, ClaimWait: dist.Geometric(0.21)},
			model.RuinProb, 0.65115334628775,
		},
		{
			"a rare catastrophe ends the dividends",
			model.Scenario{
				Surplus: 50, Premium: 2, Horizon: inf, ClaimSize: catastrophe, ClaimWait: dist.Geometric(0.3),
				Strategy: model.Threshold, Threshold: 100, Dividend: dist.Constant(1),
			},
			model.DividendsMean, 1310.161290905,
		},
		{
			"ruin saturates under both",
			model.Scenario{Premium: 4, Horizon: 3000, ClaimSize: dist.Exponential(1.0 / 42).Round(dist.Up), ClaimWait: dist.Geometric(0.1)},
			model.RuinProb, 0.98853806218483,
		},
		{
			"the surplus passes both before the first claim",
			model.Scenario{
				Premium: 1, Horizon: inf, ClaimSize: dist.Pareto(3, 5).Round(dist.Up), ClaimWait: dist.Geometric(0.5),
				FirstWait: model.FirstWait{Law: dist.Constant(365)},
			},
			&model.GerberShiu{Discount: 0.99}, 7.65446924918e-05,
		},
	} {
		if got := solve(t, new(discrete.Engine), c.scenario, c.measure)[0]; !near(got, c.want, 1e-10) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

// Only a ruin from just under the catastrophe has so small a deficit, and the surplus takes thousands of periods to get there.
func TestAPenaltyFarAboveTheCutIsNotLeftOut(t *testing.T) {
	t.Parallel()
	shallow := &model.GerberShiu{Discount: 0.9, DeficitMax: new(5.0)}
	s := model.Scenario{Surplus: 30, Premium: 2, Horizon: math.Inf(1), ClaimWait: dist.Constant(1), ClaimSize: dist.Values([]float64{1, 2, 1000}, []float64{0.5, 0.5 - 1e-9, 1e-9})}
	got := solve(t, new(discrete.Engine), s, shallow)[0]
	s.Horizon = 2600
	if want := solve(t, discrete.Plain(), s, shallow)[0]; want == 0 || !near(got, want, 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// With premium 2 and claims of 450 the surplus moves in steps of 2, and survival from u < 450
// is (1 - 225 p) / (1 - p)^(u/2 + 1).
func TestALargeClaimAloneAndInASweep(t *testing.T) {
	s := model.Scenario{Surplus: 120, Premium: 2, Horizon: math.Inf(1), ClaimSize: dist.Constant(450), ClaimWait: dist.Geometric(0.003)}
	broke := s
	broke.Surplus = 0
	want := 1 - 0.325/math.Pow(0.997, 61)
	for _, group := range [][]model.Scenario{{s}, {s, broke}} {
		r := new(discrete.Engine).Solve(t.Context(), group, []model.Measure{model.RuinProb})[0]
		if r.Err != nil || !near(r.Values[0], want, 1e-10) {
			t.Errorf("in a group of %d: got %+v, want %v", len(group), r, want)
		}
	}
}

// A short lattice must serve both, and the discount makes a finite horizon as good as an infinite one.
func TestDiscountedDividendsNeedOnlyAShortLattice(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]model.Scenario{
		"a fixed wait takes the levels under the cut past it": {
			Surplus: 40, Premium: 3, Discount: 0.9, ClaimWait: dist.Constant(7), ClaimSize: dist.Lognormal(2, 1.3).Round(dist.Up),
			Strategy: model.Threshold, Threshold: 60, Dividend: dist.Constant(1),
		},
		"the higher moments go on rising above the cut": {
			Surplus: 60, Premium: 5, Discount: 0.98, ClaimWait: dist.Geometric(0.1), ClaimSize: dist.Pareto(2.5, 30).Round(dist.Up),
			Strategy: model.Threshold, Threshold: 80, Dividend: dist.Constant(1),
		},
	} {
		measures := []model.Measure{model.DividendsMean, model.DividendsSD, model.DividendsMoment{Order: 3}}
		s.Horizon = math.Ceil(math.Log(1e-13) / math.Log(s.Discount))
		want := solve(t, discrete.Plain(), s, measures...)
		s.Horizon = math.Inf(1)
		for i, got := range solve(t, &discrete.Engine{MaxMemory: 3e7}, s, measures...) {
			if !near(got, want[i], 1e-9) {
				t.Errorf("%s: %s is %v, want %v", name, measures[i].Name(), got, want[i])
			}
		}
	}
}
