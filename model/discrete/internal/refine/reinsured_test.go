package refine_test

import (
	"math"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/simulate"
)

// The values are from Python's aggregate, confirmed by R's actuar, to 2e-5.
func TestNetTotalsOfOnePeriod(t *testing.T) {
	lognormal := dist.New(map[string]any{"dist": "lognormal", "mean": 10, "cv": 2})
	for _, c := range []struct {
		s               model.Scenario
		x, above, ceded float64
	}{
		{model.Scenario{ClaimCount: dist.Poisson(5), ClaimSize: dist.Burr(1.5, 2, 10), Retention: new(20.0), Cover: new(30.0)}, 110, 0.0164795, 4.307674},
		{model.Scenario{ClaimCount: dist.Poisson(500), ClaimSize: lognormal, QuotaShare: 0.3}, 4200, 0.0316937, 1500},
		{model.Scenario{ClaimCount: dist.Poisson(5), ClaimSize: dist.GPD(0.5, 7, 10), Retention: new(50.0), Cover: new(150.0)}, 275, 0.0129945, 13.344227},
	} {
		s := c.s
		s.AutoUnit, s.Tolerance, s.Horizon, s.Premium = true, 1e-6, 1, c.x+c.ceded
		s.NoLoading = true
		net, err := s.NetPremiums()
		if err != nil || !near(s.Premium-net[0], c.ceded, 2e-7) {
			t.Errorf("%v: the net premium is %v, %v", s.ClaimSize, net, err)
		}
		check(t, s.ClaimSize.String(), solve(t, s, model.RuinProb).Values, []float64{c.above}, 2e-5)
	}
}

func TestLinesAreTheirSum(t *testing.T) {
	small, large := dist.Gamma(0.7, 0.01), dist.Pareto(2.6, 3000)
	measures := append([]model.Measure{model.DeficitAtRuin, &model.GerberShiu{Column: "square", DeficitPower: 2}}, usual...)
	for name, pair := range map[string]struct{ lines, one []model.Line }{
		"Poisson lines": {
			[]model.Line{{ClaimCount: dist.Poisson(300), ClaimSize: small}, {ClaimCount: dist.Poisson(0), ClaimSize: dist.Pareto(0.5, 1)}, {ClaimCount: dist.Poisson(2), ClaimSize: large}},
			[]model.Line{{ClaimCount: dist.Poisson(302), ClaimSize: dist.Mixture([]dist.Law{small, large}, []float64{300.0 / 302, 2.0 / 302})}},
		},
		"one size": {
			[]model.Line{{ClaimCount: dist.NegativeBinomial(3, 0.4), ClaimSize: large}, {ClaimCount: dist.NegativeBinomial(4.5, 0.4), ClaimSize: large}},
			[]model.Line{{ClaimCount: dist.NegativeBinomial(7.5, 0.4), ClaimSize: large}},
		},
		"a line beyond any lattice": {
			[]model.Line{{ClaimCount: dist.Poisson(0.001), ClaimSize: dist.Constant(1e9)}, {ClaimCount: dist.Poisson(349.999), ClaimSize: small}},
			[]model.Line{{ClaimCount: dist.Poisson(350), ClaimSize: dist.Mixture([]dist.Law{dist.Constant(1e9), small}, []float64{0.001 / 350, 349.999 / 350})}},
		},
	} {
		s := model.Scenario{Surplus: 9000, Premium: 27_000, Horizon: 6, Discount: 0.95, Strategy: model.Barrier, Threshold: 15_000, Lines: pair.lines}
		got := solve(t, s, measures...).Values
		s.Lines = pair.one
		check(t, name, got, solve(t, s, measures...).Values, 1e-4)
	}
}

func TestAReinsuredBookAgainstSimulation(t *testing.T) {
	s := model.Scenario{
		AutoUnit: true, Surplus: 4000, Premium: 34_000, Horizon: 5, Discount: 0.95, Strategy: model.Barrier, Threshold: 7000,
		Lines: []model.Line{
			{ClaimCount: dist.NegativeBinomial(400, 0.5), ClaimSize: dist.Lognormal(3, 1.5)},
			{ClaimCount: dist.Binomial(4, 0.3), ClaimSize: dist.GPD(0.6, 1500, 1000)},
		},
		Retention: new(900.0), Cover: new(9000.0), QuotaShare: 0.1, ReinsuranceLoading: 0.3,
	}
	measures := []model.Measure{model.RuinProb, model.DividendsMean}
	estimates, err := simulate.Run(t.Context(), s, measures, simulate.Options{Paths: 40_000})
	if err != nil {
		t.Fatal(err)
	}
	for i, exact := range solve(t, s, measures...).Values {
		if e := estimates[i]; !(exact >= e.Low && exact <= e.High) {
			t.Errorf("%s = %v, but the paths give %+v", measures[i].Name(), exact, e)
		}
	}
	s.Lines[1].ClaimSize = dist.GPD(1.2, 1500, 1000)
	s.QuotaShare = 0
	if deficit := solve(t, s, model.DeficitAtRuin).Values[0]; !math.IsInf(deficit, 1) {
		t.Errorf("past the layer the tail has no mean, but the deficit is %v", deficit)
	}
}
